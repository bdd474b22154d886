"""Runs on MicroPython: cuts the power at each byte of a save, and prints what is found after."""

import json
import os
import sys

from flash import Flash

from ports.unix.disk import DiskStore
from storage import file_store, state
from storage.file_store import FileStore


def save(store, age):
    """Save the whole state, then a change of it, and then a file."""
    writer = state.StateWriter(store)
    for change in ("", "changed"):
        for _ in writer.saving(0, {"age": age, "filler": age * 200, "change": change}, False):
            pass
    store.put("log", age.encode() * 300)
    store.flush()


def report(store):
    found, warnings = [], []
    state.load(store, found.append, warnings.append)
    log = store.read("log", 0, 1000).decode()
    save(store, "next")
    state.load(store, found.append, warnings.append)
    print(json.dumps([[saved["kept"] for saved in found], log, warnings]))


def on_littlefs():
    flash = Flash(16)
    flash.mount("/flash")
    for age in ("older", "old"):
        save(FileStore("/flash"), age)
    before = bytes(flash.data)
    for allowed in range(100_000):
        flash.data[:] = before
        flash.mount("/flash")
        flash.bytes_left = allowed
        try:
            save(FileStore("/flash"), "new")
        except OSError:
            pass
        whole, flash.bytes_left = flash.bytes_left > 0, None
        flash.mount("/flash")
        report(FileStore("/flash"))
        if whole:
            return


class Cut(BaseException):
    """The power has gone. No handler of the firmware's may catch this."""


class Supply:
    """Stands between the store and real files. Opening and renaming each count as a byte."""

    def __init__(self, bytes_left):
        self.bytes_left = bytes_left

    def open(self, path, mode):
        if mode == "rb":
            return open(path, mode)
        self.spend()
        self.file = open(path, mode)  # noqa: SIM115
        return self

    def replace(self, path, new_path):
        self.spend()
        os.rename(path, new_path)

    def write(self, data):
        self.file.write(bytes(data)[: self.bytes_left])
        self.spend(len(data))
        return len(data)

    def spend(self, count=1):
        self.bytes_left -= count
        if self.bytes_left < 0:
            raise Cut

    def flush(self):
        pass

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()


def with_power_for(count):
    supply = Supply(count)
    file_store.open, file_store.replace = supply.open, supply.replace
    return supply


def on_disk(folder):
    for allowed in range(100_000):
        with_power_for(1_000_000)
        for age in ("older", "old"):
            save(DiskStore(folder), age)
        supply = with_power_for(allowed)
        try:
            save(DiskStore(folder), "new")
        except Cut:
            pass
        with_power_for(1_000_000)
        report(DiskStore(folder))
        if supply.bytes_left >= 0:
            return


if sys.argv[1] == "littlefs":
    on_littlefs()
else:
    on_disk(sys.argv[2])
