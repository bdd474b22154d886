"""The files that make a board a twin, by their path on it."""

import subprocess
import tempfile
from pathlib import Path

from modtwin.boards.chips import CHIPS, Chip
from modtwin.boards.strip_typing import strip_typing
from modtwin.core.paths import FIRMWARE
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import OWN_FOLDER, Model

OLDEST_MICROPYTHON = (1, 26)
MAIN = "/main.py"
HOME = "/modtwin"
CODE = f"{HOME}/code"
CONFIG = f"{HOME}/config.json"
STATE = f"{HOME}/state"

_FOR_A_PC = (
    "main.py",
    "app/pc.py",
    "control/tcp.py",
    "ports/unix",
    "kernels/plain.py",
    "kernels/ascii_plain.py",
    "kernels/des_plain.py",
)


def bundle(chip: Chip, model: Model, configuration: dict[str, bytes]) -> dict[str, bytes]:
    """main.py comes last, so that a board whose first flash is cut short starts nothing."""
    with tempfile.TemporaryDirectory(prefix="modtwin-") as folder:
        code = {
            f"{CODE}/{name.removesuffix('.py')}.mpy": _compile(source, name, chip, Path(folder))
            for name, source in sources(chip, model).items()
        }
    settings = {f"{HOME}/{name}": content for name, content in configuration.items()}
    return code | settings | {MAIN: (FIRMWARE / "main.py").read_bytes()}


def sources(chip: Chip, model: Model) -> dict[str, Path]:
    """The modules that this chip and this device need, by their path under the code's folder."""
    devices = [OWN_FOLDER, *(file.parent for file in FIRMWARE.glob("devices/*/device.toml"))]
    left_out = [
        *(FIRMWARE / name for name in (*_FOR_A_PC, *model.unused)),
        *(FIRMWARE / "ports" / other.port for other in CHIPS.values() if other is not chip),
        *(folder for folder in devices if folder != model.folder),
    ]
    found = {
        file.relative_to(FIRMWARE).as_posix(): file
        for file in sorted(FIRMWARE.rglob("*.py"))
        if file.name != "interface.py" and not any(map(file.is_relative_to, left_out))
    }
    if not model.folder.is_relative_to(FIRMWARE):
        found |= {file.name: file for file in sorted(model.folder.glob("*.py"))}
    return found


def _compile(source: Path, name: str, chip: Chip, scratch: Path) -> bytes:
    """Line numbers would take 5 kB of the heap, and a file's name beside the module's 2 kB."""
    module = name.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    given, output = source, scratch / "module.mpy"
    if source.is_relative_to(FIRMWARE):
        given = scratch / "module.py"
        given.write_text(strip_typing(source.read_text("utf-8")), "utf-8")
    arguments = [f"-march={chip.architecture}", "-O3", "-s", module, "-o", str(output), str(given)]
    try:
        import mpy_cross

        compiler = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    except (ImportError, SystemExit, OSError):
        raise ModtwinError(
            "mpy-cross does not run on this machine; try `pip install mpy-cross`, or use a PC"
        ) from None
    complaint = compiler.communicate()[0].decode(errors="replace")
    if compiler.returncode:
        raise ModtwinError(f"mpy-cross cannot compile {source}: {' '.join(complaint.split())}")
    return output.read_bytes()
