"""The files that make a board a twin, by their path on it."""

import ast
import json
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from modtwin.boards import memory
from modtwin.boards.chips import Chip
from modtwin.core.paths import FIRMWARE
from modtwin.errors import ModtwinError
from modtwin.linker import Linked, Program, link
from modtwin.maps.catalog import Model

OLDEST_MICROPYTHON = (1, 26)
MAIN = "/main.py"
HOME = "/modtwin"
CODE = f"{HOME}/code"
SYMBOLS = f"{HOME}/symbols"
CONFIG = f"{HOME}/config.json"
STATE = f"{HOME}/state"

MAIN_SOURCE = f'''"""modtwin's firmware. The code is in {CODE}."""
import sys
# At each import of one of these, MicroPython would first search the flash for 6 ms.
for name in ("array", "binascii", "json", "machine", "os", "select", "struct", "time"):
    sys.modules[name] = __import__(name)
globals().pop("rp2", None)  # MicroPython's own start has left it here
sys.path.insert(0, "{CODE}")
from m0 import main
if __name__ == "__main__":
    main()
'''


def bundle(chip: Chip, model: Model, configuration: dict[str, bytes]) -> dict[str, bytes]:
    """Return the files, or raise ModtwinError if the twin cannot fit the board's heap.

    main.py is last, so that a first flash that is cut short starts nothing.
    """
    linked = link_for_chip(chip, model)
    files = {
        f"{CODE}/{name}.mpy": compile_unit(name, source, chip.architecture)
        for name, source in linked.sources.items()
    }
    if "board" in (config := json.loads(configuration.get("config.json", "{}"))):
        wanted = memory.loaded_modules(config, set().union(*linked.modules.values()))
        units = [name for name, modules in linked.modules.items() if wanted & {*modules}]
        sizes = {"firmware": sum(len(files[f"{CODE}/{n}.mpy"]) for n in {*linked.resident, *units})}
        if code := model.options.get("code"):
            sizes["behaviour"] = len(compile_unit("behaviour", code[1], chip.architecture))
        memory.check_fit(chip.port, sizes, configuration)
    files[f"{CODE}/texts"] = linked.texts
    files[SYMBOLS] = linked.symbols.encode()
    files |= {f"{HOME}/{name}": content for name, content in configuration.items()}
    return files | {MAIN: MAIN_SOURCE.encode()}


def link_for_chip(chip: Chip, model: Model) -> Linked:
    resident = ["app.board", f"ports.{chip.port}"]
    return link_firmware(model.behaviour, model.options, model.folder, chip.port, resident)


def link_firmware(
    device: str, options: dict[str, Any], folder: Path, platform: str, resident: list[str]
) -> Linked:
    """Link the firmware for one device, given as "module:Class", and for its behaviour file."""
    module, name = device.split(":")
    _, behaviour = options.get("code") or ("", "")
    folders = [FIRMWARE] if folder.is_relative_to(FIRMWARE) else [FIRMWARE, folder]
    return link(
        Program(
            folders,
            platform,
            "main:main",
            resident,
            exports={module: [name]} | _firmware_imports(behaviour),
            kept_names=frozenset([*options, *re.findall(r"\w+", behaviour)]),
            is_open=bool(behaviour),
            texts_in_ram=("app.board", "app.autosave", "control.failure"),
        )
    )


def _firmware_imports(behaviour: str) -> dict[str, None]:
    """Return the firmware's modules that a behaviour file imports."""
    try:
        nodes = list(ast.walk(ast.parse(behaviour)))
    except (SyntaxError, ValueError):
        return {}  # the firmware reports it, with the line
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return {name: None for name in names if _is_run_time_module(name)}


def _is_run_time_module(name: str) -> bool:
    path = FIRMWARE.joinpath(*name.split("."))
    exists = path.with_suffix(".py").is_file() or (path / "__init__.py").is_file()
    return exists and path.name != "interface"


def compile_unit(name: str, source: str, architecture: str) -> bytes:
    """Compile a unit with mpy-cross, without line numbers, which would take 5 kB of the heap."""
    with tempfile.TemporaryDirectory(prefix="modtwin-") as folder:
        given, output = Path(folder, "unit.py"), Path(folder, "unit.mpy")
        given.write_text(source, "utf-8")
        arguments = [f"-march={architecture}", "-O3", "-s", name, "-o", str(output), str(given)]
        try:
            import mpy_cross

            compiler = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        except (ImportError, SystemExit, OSError):
            raise ModtwinError(
                "mpy-cross does not run on this machine; try `pip install mpy-cross`, or use a PC"
            ) from None
        printed = compiler.communicate()[0].decode(errors="replace")
        if compiler.returncode:
            raise ModtwinError(
                f"mpy-cross cannot compile the firmware: {' '.join(printed.split())}"
            )
        return output.read_bytes()
