"""Runs a user's behaviour file, and reports an error in it with its file name and line."""

import io
import sys

from compat import MICROPYTHON, TYPE_CHECKING, Buffer
from devices.own import OwnDevice
from modbus import dialect
from modbus.image import Image
from world.errors import UsageError

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from devices.own.hooks import Behaviour
    from ports.interface import Port

_MODULE = "behaviour"
_READS = (1, 2, 3, 4)
_WRITES = (5, 6, 15, 16, 21, 22, 23)


class Refusal(Exception):
    """A hook refuses a request. The argument is the exception code."""


def make(image: Image, port: "Port", sheet: "dict[str, Any]", file: str, text: str) -> OwnDevice:
    Image.__getattr__ = _old_image_member  # type: ignore[attr-defined]
    users_class: Any
    users_class, hooks = _load(file, text)
    sheet["hooks"] = hooks

    class Guarded(users_class):  # type: ignore[misc]
        _sheet = sheet

        def power_up(self) -> None:
            try:
                super().power_up()
                if hooks:
                    hooks.power_up()
            except Exception as error:
                raise _located_error(file, error) from None
            self.tick(0)  # so that an error in it stops the start, and not every later tick

        def tick(self, elapsed_ms: int) -> None:
            try:
                if self.world.waveforms:  # here, since a device's `tick` need not call its base's
                    self.world.waveforms.tick(elapsed_ms)
                super().tick(elapsed_ms)
                if hooks:
                    hooks.tick(elapsed_ms)
            except Exception as error:
                raise _located_error(file, error) from None

    try:
        device = Guarded(image, port)
        if not hasattr(device, "slave"):
            raise UsageError(f"{file}: its __init__ must call super().__init__(image, port)")
        if hooks:
            hooks.attach(device)
    except Exception as error:
        raise _located_error(file, error) from None
    _Guard(file, port, device).protect(hooks)
    return device


class _Guard:
    """Catches what the user's code raises while it serves a master or a test."""

    def __init__(self, file: str, port: "Port", device: OwnDevice) -> None:
        self._file, self._port, self._device = file, port, device
        self._last_report = ""

    def protect(self, hooks: "Behaviour | None") -> None:
        slave = self._device.slave
        calling = _WRITES + _READS if hooks and hooks.reads else _WRITES
        codes = [code for code in slave.dialect.functions if code in calling]
        for code in set(codes + [code for code, _ in (hooks.functions if hooks else ())]):
            handler, subject = slave.function(code)
            slave.set_function(code, (self._for_a_master(handler), subject))
        world: Any = self._device.world
        world.set, world.do = self._for_a_test(world.set), self._for_a_test(world.do)

    def _for_a_master(self, handler: "Any") -> "Callable[[Any, Buffer, int], int]":
        def guarded(subject: object, message: Buffer, size: int) -> "Any":
            try:
                return handler(subject, message, size)
            except Exception as error:
                return self._reason_for(error)

        return guarded

    def _for_a_test(self, operation: "Callable[..., None]") -> "Callable[..., None]":
        def guarded(*arguments: object) -> None:
            try:
                operation(*arguments)
            except Exception as error:
                raise _located_error(self._file, error) from None

        return guarded

    def _reason_for(self, error: Exception) -> int:
        if isinstance(error, Refusal):
            self._device.dialect.codes[dialect.BEHAVIOUR_REFUSED] = error.args[0]
            return dialect.BEHAVIOUR_REFUSED
        self._port.loop.errors += 1
        report = _describe(self._file, error)
        if report != self._last_report:  # a PLC repeats its request in every cycle
            self._last_report = report
            print("modtwin:", report, file=sys.stderr)
        return dialect.BEHAVIOUR_FAILED


def _old_image_member(image: Image, name: str) -> object:
    from devices.own.image_aliases import old_member

    return old_member(image, name)


def _load(file: str, text: str) -> "tuple[type, Behaviour | None]":
    """Run the file, and return its device class and its hooks. Each device gets its own globals."""
    names: dict[str, Any] = {"__name__": _MODULE}
    # With neither word, it is some other script that happens to have this name.
    if "OwnDevice" in text or "devices.own" in text:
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
    hooks = _hooks_among(file, names) if "Behaviour" in text else None
    if not leaves and not hooks:
        raise UsageError(
            f"{file} has no subclass of devices.own.OwnDevice, and no Behaviour(); write one, or "
            "rename the file if it is not this device's behaviour"
        )
    if len(leaves) > 1:
        classes = " and ".join(sorted(one.__name__ for one in leaves))
        raise UsageError(f"{file} has more than one device, {classes}; keep one")
    return leaves[0] if leaves else OwnDevice, hooks


def _hooks_among(file: str, names: "dict[str, Any]") -> "Behaviour | None":
    from devices.own.hooks import Behaviour

    found = {value for value in names.values() if isinstance(value, Behaviour)}
    if len(found) > 1:
        raise UsageError(f"{file} has more than one Behaviour(); keep one")
    return found.pop() if found else None


def _located_error(file: str, error: BaseException) -> UsageError:
    return error if isinstance(error, UsageError) else UsageError(_describe(file, error))


def _describe(file: str, error: BaseException) -> str:
    """Describe an error, with the innermost line of the user's file in its traceback."""
    _, *frames = _traceback(error).split(f'File "{file}", line ')
    where = f"{file}, line {frames[-1].split()[0].rstrip(',')}" if frames else file
    words = str(getattr(error, "msg", error)).split()
    return " ".join([f"{where}: {type(error).__name__}:"] + words)


def _traceback(error: BaseException) -> str:
    if TYPE_CHECKING or not MICROPYTHON:
        import traceback

        return "".join(traceback.format_exception(error))
    printed = io.StringIO()
    sys.print_exception(error, printed)
    return printed.getvalue()
