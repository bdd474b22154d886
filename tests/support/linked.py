"""A `runtime` that links the firmware as for a board, and runs that on the unix port.

As a script, it takes a cache folder and the twin's folder, and prints the file to run.
"""

import json
import shlex
import sys
from hashlib import sha256
from pathlib import Path

from modtwin.boards.bundle import link_firmware
from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime

_SCRIPT = """#!/bin/sh
[ "$3" = {main} ] || exec {micropython} "$@"
exec {micropython} "$1" "$2" "$({link} "$4")" "$4"
"""


def linking_runtime(folder):
    runtime = folder / "micropython"
    runtime.write_text(
        _SCRIPT.format(
            main=shlex.quote(str(FIRMWARE / "main.py")),
            micropython=shlex.join(find_runtime()[:-2]),
            link=shlex.join([sys.executable, __file__, str(folder)]),
        )
    )
    runtime.chmod(0o755)
    return str(runtime)


def _linked_main(cache, folder):
    plant = json.loads((folder / "config.json").read_text("utf-8"))
    if plant["twins"] > 1:  # a board has one device
        return FIRMWARE / "main.py"
    twin = json.loads((folder / "0/config.json").read_text("utf-8"))
    device, options = twin["behaviour"], twin["options"]
    output = cache / sha256(repr([device, options.get("code")]).encode()).hexdigest()
    if not output.exists():
        linked = link_firmware(device, options, Path(plant["import_from"][0]), "linux", ["app.pc"])
        output.mkdir()
        for name, source in linked.sources.items():
            (output / f"{name}.py").write_text(source, "utf-8")
        (output / "symbols").write_text(linked.symbols, "utf-8")
        (output / "texts").write_bytes(linked.texts)
        (output / "start.py").write_text("from m0 import main\nmain()\n", "utf-8")
    return output / "start.py"


if __name__ == "__main__":
    print(_linked_main(*map(Path, sys.argv[1:])))
