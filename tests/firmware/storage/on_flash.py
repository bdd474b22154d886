"""Runs on MicroPython: an MV210 on littlefs. Each scene prints what it has found, as JSON."""

import gc
import json
import os
import struct
import sys

from flash import Flash
from flash_twin import FOLDER, FlashTwin, fill

from storage.file_store import FileStore

CONFIGURATION = sys.argv[2]


def new_flash(blocks):
    flash = Flash(blocks)
    fill(flash, ["/modtwin:", "/modtwin/state:", "/modtwin/state/twin:"])
    return flash


def log_files(twin, count):
    files = twin.twin.device.files
    return [bytes(files.read(4096 + n, 0, files.size(4096 + n))).hex() for n in range(count)]


def full_ring():
    twin = FlashTwin(new_flash(212), CONFIGURATION)
    twin.world.set({"log_file_size": 600})
    for _ in range(200):  # the ring grows, and a step that makes a folder may erase two blocks
        twin.run(30)
    steps = [step for _ in range(400) for step in twin.run(30)]
    saves = []
    for value in range(1, 61):
        twin.world.set({"time_zone": value})
        twin.world.set({f"counter{number}": 4_000_000_000 + value for number in range(1, 21)})
        save = twin.run(1)
        saves.append(sum([erases for _, erases in save]))
        steps += save
    image = FlashTwin(twin.flash, CONFIGURATION).twin.device.image
    return steps, saves, image["time_zone"], image["counter20"], twin.warnings


def damaged_changes():
    twin = FlashTwin(new_flash(64), CONFIGURATION)
    for value in (1, 2):
        twin.world.set({"time_zone": value})
        twin.run(1)
    twin.store.overwrite("state.changes", twin.store.read("state.changes", 0, 50))
    twin = FlashTwin(twin.flash, CONFIGURATION)
    return twin.twin.device.image["time_zone"], twin.warnings


def stop_at_each_step():
    found = []
    for steps in range(30):
        twin = FlashTwin(new_flash(48), CONFIGURATION)
        twin.world.set({"time_zone": 1})
        twin.twin.clock.advance(120_000_000)
        twin.now_ms += 1000
        for _ in range(steps):
            twin.twin.autosave.run_due()
        twin.world.set({"time_zone": 2})
        twin.twin.clock.advance(90_000_000)  # a file is queued behind the one being written
        twin.twin.save()
        before = log_files(twin, 3)
        twin = FlashTwin(twin.flash, CONFIGURATION)
        found.append([twin.twin.device.image["time_zone"], log_files(twin, 3) == before])
    return found


def format_1(blocks, count):
    flash = new_flash(blocks)
    for index in range(count):
        head = b"mvl1" + struct.pack("<I", 100 + index - count * (index > 4))
        FileStore(FOLDER).overwrite(f"log-{index:03}", head, bytes([index]) * 600)
    return flash


def what_is_found(flash, count):
    twin = FlashTwin(flash, CONFIGURATION)
    intact = log_files(twin, count) == [f"{index:02x}" * 600 for index in range(count)]
    loose = [name for name in os.listdir(FOLDER) if name.startswith("log-")]
    return intact, twin.twin.device.image["log_last_file"], len(loose)


def cuts_in_the_move():
    from devices.mv210.ring import Ring
    from storage.state import BadState

    flash, found = format_1(64, 10), []
    before = bytes(flash.data)
    for allowed in range(0, 100_000, 37):
        flash.data[:] = before
        flash.mount("/flash")
        flash.bytes_left = allowed
        try:
            Ring(FileStore(FOLDER))
        except BadState:
            pass
        whole, flash.bytes_left = flash.bytes_left > 0, None
        found.append(what_is_found(flash, 10))
        if whole:
            break
    return found


def no_room_for_folders():
    return what_is_found(format_1(64, 20), 20)


def garbage_at_rest():
    twin = FlashTwin(new_flash(32), CONFIGURATION)
    log, autosave = twin.twin.device.files, twin.twin.autosave
    gc.disable()
    before = gc.mem_alloc()
    for _ in range(50):
        twin.now_ms += 200
        log.tick(log.next_step_ms(10))
        autosave.run_due()
    return gc.mem_alloc() - before


print(json.dumps(globals()[sys.argv[1]]()))
