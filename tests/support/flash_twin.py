"""A twin on littlefs that saves as it would on a board. It runs on the unix port only."""

import os

from app import autosave
from app.twin import Twin, read_config
from core import heap
from ports.unix import UnixPort
from storage.file_store import FileStore

FOLDER = "/flash/modtwin/state/twin"


def fill(flash, files):
    """Mount the flash, and give it files, each as "path:size", and folders, each as "path:"."""
    flash.mount("/flash")
    for file in files:
        path, size = file.split(":")
        if size:
            FileStore("/flash").overwrite(path[1:], bytes(int(size)))
        else:
            os.mkdir("/flash" + path)


class FlashTwin:
    """Its clock is manual, and so is the time by which it saves."""

    def __init__(self, flash, configuration):
        flash.mount("/flash")
        self.flash, self.now_ms, self.warnings = flash, 0, []
        autosave.ticks_ms = lambda: self.now_ms & 0x3FFF_FFFF
        port = UnixPort()
        port.save_interval_ms, port.keeps_time, port.warn = 300_000, False, self.warnings.append
        self.store = FileStore(FOLDER)
        self.twin = Twin(port, configuration, read_config(configuration), self.store)
        self.world = self.twin.device.world
        heap.start_serving()

    def run(self, seconds):
        """Let time pass, and save what is due. Return the reads and the erases of each step."""
        self.now_ms += 1000 * seconds
        self.twin.clock.advance(1_000_000 * seconds)
        self.twin.clock.catch_up()
        steps = []
        while not steps or self.twin.autosave._steps:
            reads, erased = self.flash.reads, self.flash.erased
            self.twin.autosave.run_due()
            steps.append((self.flash.reads - reads, self.flash.erased - erased))
        return steps
