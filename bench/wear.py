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
_ENDURANCE = 100_000  # erases, by the W25Q16JV's datasheet

# The firmware's files take their room, each folder two blocks, and the twin then runs as it would
# on the board.
_SCRIPT = """
import os, sys
from flash import Flash
from core import heap
from ports.unix import UnixPort
from storage.file_store import FileStore
from app.twin import Twin, read_config

folder, days, files = sys.argv[1], int(sys.argv[2]), sys.argv[3:]
flash = Flash(212)
flash.mount("/flash")
for file in files:
    path, size = file.split(":")
    if size:
        FileStore("/flash").overwrite(path[1:], bytes(int(size)))
    else:
        os.mkdir("/flash" + path)
store = FileStore("/flash/modtwin/state/twin")
twin = Twin(UnixPort(), folder, read_config(folder), store)
heap.start_serving()
for step in range(days * 2880):
    twin.clock.advance(30_000_000)
    twin.clock.catch_up()
    store.flush()
    if step % 10 == 9:
        twin.save()  # as the interval of 300 s does
used = [erases for erases in flash.erases if erases > 2]
print(sum(used), len(used), max(used), len(os.listdir(store.folder)) - 2)
"""


def main() -> None:
    model = find_model("mv210-212")
    files = Configuration(model, clock="manual").files()
    on_board = bundle(RP2040, model, files)
    paths = [*on_board, f"{STATE}/twin/state"]
    folders = {str(parent) for path in paths for parent in PurePosixPath(path).parents[:-1]}
    sizes = [f"{path}:" for path in sorted(folders)]
    sizes += [f"{path}:{len(content)}" for path, content in on_board.items()]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            Path(folder, name).write_bytes(content)
        printed = subprocess.check_output(
            [*find_runtime("micropython"), "-c", _SCRIPT, folder, str(_DAYS), *sizes],
            env=os.environ | {"MICROPYPATH": f"{FIRMWARE}:{FIRMWARE.parent}/tests/support"},
        )
    erases, blocks, max_erases, log_files = map(int, printed.split())
    in_ten_years = max_erases * 3653 // _DAYS
    print(f"{model.name} in a Pico W's 848 kB, for {_DAYS} simulated days")
    figure("log files", str(log_files))
    figure("erases a day", f"{erases // _DAYS:,}")
    figure("blocks that share them", str(blocks))
    met = in_ten_years <= _ENDURANCE
    figure("the most worn block in ten years", f"{in_ten_years:,}", f"{_ENDURANCE:,}", met)
