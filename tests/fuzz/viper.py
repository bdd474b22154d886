"""Runs the viper kernels' own source on CPython, with pointers that check their bounds.

On MicroPython a step outside a buffer spoils the heap in silence, and the plain kernels' slices
forgive it. Here it raises.
"""

import sys
from functools import wraps
from types import ModuleType, SimpleNamespace
from unittest.mock import patch

from Crypto.Cipher import DES

from modtwin.core.paths import FIRMWARE
from tests.support import wires


class OutOfBounds(BaseException):
    """No `except Exception` of the firmware may swallow it."""


class Address:
    """What `uint` makes of a pointer: it remembers its buffer through any sum."""

    def __init__(self, memory, offset):
        self.memory, self.offset = memory, offset

    def __add__(self, count):
        return Address(self.memory, self.offset + count)

    def __sub__(self, count):
        return self + -count

    __radd__ = __add__


class Pointer:
    def __init__(self, target, code, size):
        if isinstance(target, Pointer):
            target = target.address
        if not isinstance(target, Address):
            target = Address(memoryview(target).cast("B"), 0)
        self.address, self._mask = target, (1 << 8 * size) - 1
        start = target.offset % size
        count = (len(target.memory) - start) // size
        self._items = target.memory[start : start + count * size].cast(code)
        self._first, self._count = target.offset // size, count

    def __getitem__(self, index):
        index += self._first
        if not 0 <= index < self._count:
            raise OutOfBounds(f"read of item {index} of {self._count}")
        return self._items[index]

    def __setitem__(self, index, value):
        index += self._first
        if not 0 <= index < self._count:
            raise OutOfBounds(f"write to item {index} of {self._count}")
        self._items[index] = value & self._mask


_CASTS = {
    "ptr8": lambda target: Pointer(target, "B", 1),
    "ptr16": lambda target: Pointer(target, "H", 2),
    "ptr32": lambda target: Pointer(target, "I", 4),
    "uint": lambda value: value.address if isinstance(value, Pointer) else value,
}


def _viper(function):
    names = function.__code__.co_varnames[: function.__code__.co_argcount]
    casts = [function.__annotations__.get(name, lambda value: value) for name in names]

    @wraps(function)
    def kernel(*arguments):
        return function(*[cast(value) for cast, value in zip(casts, arguments, strict=True)])

    return kernel


def load(name):
    path = FIRMWARE / "kernels" / f"{name}.py"
    module = ModuleType(f"kernels.{name}")
    vars(module).update(_CASTS, const=int)
    with patch.dict(sys.modules, micropython=SimpleNamespace(viper=_viper, const=int)):
        exec(compile(path.read_text("utf-8"), path, "exec"), vars(module))
    return module


def copy(target, at, source, start, count):
    if count and not (0 <= at < at + count <= len(target) and 0 <= start <= len(source) - count):
        raise OutOfBounds(f"{count} bytes from {start} of {len(source)} to {at} of {len(target)}")
    if target is source and start < at < start + count:
        raise OutOfBounds("it would overwrite what it has yet to copy")
    target[at : at + count] = source[start : start + count]


def crc16(data, start, end):
    if start != end and not 0 <= start < end <= len(data):
        raise OutOfBounds(f"bytes {start} to {end} of {len(data)}")
    return wires.crc16(bytes(data[start:end]))


class Des:
    """The MV210's cipher, by a library. Ours would take half of that device's time."""

    def __init__(self, key):
        self.key = key

    def encrypt(self, data, start, end):
        if not 8 <= start <= end <= len(data) or (end - start) % 8:
            raise OutOfBounds(f"blocks from {start} to {end} of {len(data)}")
        cipher = DES.new(self.key, DES.MODE_CBC, bytes(data[start - 8 : start]))
        data[start:end] = cipher.encrypt(bytes(data[start:end]))


def install():
    """Before the firmware is imported, which then takes them for the real ones."""
    assert "kernels" not in sys.modules
    for name in ("viper", "ascii_viper"):
        sys.modules[f"kernels.{name}"] = load(name)
    # Byte by byte, these two would take nine tenths of the time. One check does as well.
    vars(sys.modules["kernels.viper"]).update(copy=copy, crc16=crc16)
    sys.modules["devices.mv210.des"] = SimpleNamespace(Des=Des)
