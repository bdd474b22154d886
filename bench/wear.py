"""How often the most worn block of a Pico W's flash is erased, on MicroPython's own littlefs."""

import os
import subprocess
import tempfile
from pathlib import Path, PurePosixPath

from bench.report import figure
from modtwin.boards.bundle import STATE, bundle
from modtwin.boards.chips import RP2040
from modtwin.config.configuration import Configuration
from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime
from modtwin.maps.catalog import find_model

_DAYS = 30
_READS_IN_12_MS = 675  # the emulated RP2040 took 190 ms for 10,700
_ENDURANCE = 100_000  # erases, by the W25Q16JV's datasheet

# The firmware's files take their room, each folder two blocks, and the twin then runs as it would
# on the board.
_SCRIPT = """
import sys
from flash import Flash
from flash_twin import FlashTwin, fill

folder, days, max_reads, files = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), sys.argv[4:]
flash = Flash(212)
fill(flash, files)
twin = FlashTwin(flash, folder)
counters, most_reads, most_erases, steps, slow = range(1, 33), 0, 0, 0, 0
for interval in range(days * 2880):
    if interval % 10 == 9:
        twin.world.set({f"counter{number}": interval for number in counters})
    for reads, erases in twin.run(30):
        most_reads, most_erases = max(most_reads, reads), max(most_erases, erases)
        steps, slow = steps + (reads > 0), slow + (reads > max_reads)
used = [erases for erases in flash.erases if erases > 2]
log_files = sum(twin.twin.device.files.size(4096 + index) is not None for index in range(300))
print(sum(used), len(used), max(used), log_files, most_reads, most_erases, 1000 * slow // steps)
"""


def main() -> None:
    model = find_model("mv210-212")
    files = Configuration(model, clock="manual").files()
    on_board = bundle(RP2040, model, files)
    paths = [*on_board, f"{STATE}/twin/state"]
    folders = {str(parent) for path in paths for parent in PurePosixPath(path).parents[:-1]}
    sizes = [f"{path}:" for path in sorted(folders)]
    sizes += [f"{path}:{len(content)}" for path, content in on_board.items()]
    arguments = [str(_DAYS), str(_READS_IN_12_MS), *sizes]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        printed = subprocess.check_output(
            [*find_runtime("micropython"), "-c", _SCRIPT, folder, *arguments],
            env=os.environ | {"MICROPYPATH": f"{FIRMWARE}:{FIRMWARE.parent}/tests/support"},
        )
    erases, blocks, max_erases, log_files, reads, step_erases, slow = map(int, printed.split())
    in_ten_years = max_erases * 3653 // _DAYS
    print(f"{model.name} in a Pico W's 848 kB, for {_DAYS} simulated days")
    figure("log files", str(log_files))
    figure("erases a day", f"{erases // _DAYS:,}")
    figure("blocks that share them", str(blocks))
    figure("most reads in one step", f"{reads:,}", f"{_READS_IN_12_MS}", reads <= _READS_IN_12_MS)
    figure("  steps over that target", f"{slow / 10}%")
    figure("most erases in one step", str(step_erases), "1", step_erases <= 1)
    met = in_ten_years <= _ENDURANCE
    figure("the most worn block in ten years", f"{in_ten_years:,}", f"{_ENDURANCE:,}", met)
