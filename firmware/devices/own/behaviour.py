"""Runs a user's behaviour file, and reports an error in it with its file name and line."""

import io
import sys

from compat import MICROPYTHON, TYPE_CHECKING
from devices.own import OwnDevice
from modbus.image import Image
from world.errors import UsageError

if TYPE_CHECKING:
    from typing import Any

    from ports.interface import Port

_MODULE = "behaviour"


def make(image: Image, port: "Port", sheet: "dict[str, Any]", file: str, text: str) -> OwnDevice:
    Image.__getattr__ = _old_image_member  # type: ignore[attr-defined]
    users_class: Any = _load(file, text)

    class Guarded(users_class):  # type: ignore[misc]
        _sheet = sheet

        def power_up(self) -> None:
            try:
                super().power_up()
            except Exception as error:
                raise _located_error(file, error) from None
            self.tick(0)  # so that an error in it stops the start, and not every later tick

        def tick(self, elapsed_ms: int) -> None:
            try:
                if self.world.waveforms:  # here, since a device's `tick` need not call its base's
                    self.world.waveforms.tick(elapsed_ms)
                super().tick(elapsed_ms)
            except Exception as error:
                raise _located_error(file, error) from None

    try:
        device = Guarded(image, port)
    except Exception as error:
        raise _located_error(file, error) from None
    if not hasattr(device, "slave"):
        raise UsageError(f"{file}: its __init__ must call super().__init__(image, port)")
    return device


def _old_image_member(image: Image, name: str) -> object:
    from devices.own.image_aliases import old_member

    return old_member(image, name)


def _load(file: str, text: str) -> type:
    """Run the file, and return its device class. Each device gets globals of its own."""
    names: dict[str, Any] = {"__name__": _MODULE}
    if "OwnDevice" in text:  # else it is some other script that happens to have this name
        try:
            exec(compile(text, file, "exec"), names)
        except (Exception, SystemExit) as error:
            raise _located_error(file, error) from None
    found = {
        value
        for value in names.values()
        if isinstance(value, type) and issubclass(value, OwnDevice) and value is not OwnDevice
    }
    leaves = [one for one in found if sum(issubclass(other, one) for other in found) == 1]
    if not leaves:
        raise UsageError(
            f"{file} has no subclass of devices.own.OwnDevice; write one, or rename the file if "
            "it is not this device's behaviour"
        )
    if len(leaves) > 1:
        classes = " and ".join(sorted(one.__name__ for one in leaves))
        raise UsageError(f"{file} has more than one device, {classes}; keep one")
    return leaves[0]


def _located_error(file: str, error: BaseException) -> UsageError:
    """Return an error that names the innermost line of the user's file in the traceback."""
    if isinstance(error, UsageError):
        return error
    _, *frames = _traceback(error).split(f'File "{file}", line ')
    where = f"{file}, line {frames[-1].split()[0].rstrip(',')}" if frames else file
    words = str(getattr(error, "msg", error)).split()
    return UsageError(" ".join([f"{where}: {type(error).__name__}:"] + words))


def _traceback(error: BaseException) -> str:
    if TYPE_CHECKING or not MICROPYTHON:
        import traceback

        return "".join(traceback.format_exception(error))
    printed = io.StringIO()
    sys.print_exception(error, printed)
    return printed.getvalue()
