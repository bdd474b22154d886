"""One row of a register map, and its values in bytes."""

import ipaddress
import math
import re
import struct
import sys
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from modtwin.errors import ModtwinError, unknown

Value = int | float | str

TABLES = ("coil", "discrete", "input", "holding")
BIT_TABLES = TABLES[:2]

# In the order of their numbers in a packed map, each with its format for `struct`.
TYPES = {
    "bool": "H",
    "uint16": "H",
    "int16": "h",
    "uint32": "I",
    "int32": "i",
    "uint64": "Q",
    "int64": "q",
    "float32": "f",
    "float64": "d",
    "ipv4": "4s",
    "mac": "6s",
    "string": "",
}
_MAX_STRING_BYTES = 246  # bytes: what one write can carry
_LARGEST = {"float32": 3.4028234663852886e38, "float64": sys.float_info.max}


@dataclass(frozen=True)
class Register:
    """One named value of a register map.

    Its default and limits, and every value that its methods take or return, are in its `unit`.
    """

    name: str
    table: str
    address: int
    type: str = "uint16"  # one of TYPES; a string with its size in bytes, as in string32
    writable: bool = False
    default: Value = 0
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    role: str = ""
    description: str = ""
    low_word_first: bool = False
    low_byte_first: bool = False
    encoding: str = "latin-1"
    scale: float = 1  # what 1 on the wire is worth

    def __post_init__(self) -> None:
        if self.table not in TABLES:
            raise unknown("table", self.table, TABLES)
        if self.kind not in TYPES:
            raise unknown(
                "type", self.type, TYPES, "choose one such as uint16, float32 or string16"
            )
        if self.kind == "string" and (self.size % 2 or not 0 < self.size <= _MAX_STRING_BYTES):
            raise ModtwinError(
                f"a string has an even size up to {_MAX_STRING_BYTES}, as in string16"
            )
        if not 0 <= self.address <= 0x10000 - self.count:
            raise ModtwinError(f"address {self.address} is outside 0 to 65535")

    @property
    def kind(self) -> str:
        return "string" if self.type.rstrip("0123456789") == "string" else self.type

    @property
    def size(self) -> int:
        """The size in bytes. A bit is stored in two bytes, like a register."""
        if self.kind == "string":
            return int(self.type.removeprefix("string") or 0)
        return struct.calcsize(">" + TYPES[self.kind])

    @property
    def count(self) -> int:
        """The number of addresses that it takes."""
        return self.size // 2

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest number that its type holds, on the wire."""
        if self.kind in _LARGEST:
            return -_LARGEST[self.kind], _LARGEST[self.kind]
        numbers = 2 if self.kind == "bool" else 1 << 8 * self.size
        low = -numbers // 2 if self.kind.startswith("int") else 0
        return low, low + numbers - 1

    def on_wire(self, value: float) -> float:
        """Return the value as it is on the wire: divided by the scale, and rounded to the type."""
        number: float = struct.unpack(">" + TYPES[self.kind], self._big_endian(value))[0]
        return number

    def parse(self, text: str) -> Value:
        """Parse a user's text as a value. Its range is checked by `encode`, not here."""
        try:
            if self.kind == "bool":
                return {"false": 0, "off": 0, "0": 0, "true": 1, "on": 1, "1": 1}[text.lower()]
            if "int" in self.kind:
                has_fraction = self.scale != 1 and re.fullmatch(r"[-+0-9]*[.eE][-+0-9eE]*", text)
                return float(text) if has_fraction else parse_integer(text)
            return float(text) if "float" in self.kind else text
        except (KeyError, ValueError):
            raise self._value_error(text) from None

    def encode(self, value: Value) -> bytes:
        try:
            return self._reorder(self._big_endian(value))
        except (ValueError, OverflowError, struct.error):
            raise self._value_error(value) from None

    def decode(self, wire: bytes) -> Value:
        raw = self._reorder(wire)
        if self.kind == "string":
            return raw.partition(b"\0")[0].decode(self.encoding, errors="replace")
        if self.kind == "ipv4":
            return str(ipaddress.IPv4Address(raw))
        if self.kind == "mac":
            return raw.hex(":").upper()
        value: int | float = struct.unpack(">" + TYPES[self.kind], raw)[0]
        return self._scaled(_shortest(value) if self.kind == "float32" else value)

    def _scaled(self, number: float) -> float:
        """Multiply by the scale, using fractions, since 2301 * 0.1 is not 230.1 in floats."""
        if self.scale == 1 or not abs(number * self.scale) <= sys.float_info.max:
            return number * self.scale
        scale = exact(self.scale)
        if isinstance(number, int) and scale.denominator == 1:
            return number * scale.numerator
        return float(exact(number) * scale)

    def _unscaled(self, value: Value) -> Value:
        if self.scale == 1 or isinstance(value, str) or not math.isfinite(value):
            return value
        number = exact(value) / exact(self.scale)
        if "int" not in self.kind:
            return float(number)
        return (2 * number.numerator + number.denominator) // (2 * number.denominator)

    def _big_endian(self, value: Value) -> bytes:
        if self.kind == "string":
            raw = str(value).encode(self.encoding).ljust(self.size, b"\0")
        elif self.kind == "ipv4":
            raw = ipaddress.IPv4Address(value).packed
        elif self.kind == "mac":
            raw = bytes.fromhex(str(value).replace(":", ""))
        else:
            raw = struct.pack(">" + TYPES[self.kind], self._unscaled(value))
        if len(raw) != self.size:
            raise ValueError(value)
        return raw

    def _reorder(self, raw: bytes) -> bytes:
        words = [raw[at : at + 2] for at in range(0, len(raw), 2)]
        if self.low_word_first:
            words.reverse()
        return b"".join(word[::-1] if self.low_byte_first else word for word in words)

    def _value_error(self, value: Value) -> ModtwinError:
        if "int" in self.kind:
            low, high = map(self._scaled, self.span)
            expected = f"a {'whole ' if self.scale == 1 else ''}number from {low} to {high}"
        else:
            expected = {
                "bool": "0 or 1",
                "ipv4": "an IPv4 address such as 192.168.0.10",
                "mac": "a MAC address such as 02:00:00:00:00:01",
                "string": f"text of at most {self.size} characters of {self.encoding}",
            }.get(self.kind, f"a number that fits a {self.type}")
        return ModtwinError(f"{self.name} must be {expected}, not {value!r}")


def by_address(register: Register) -> tuple[int, int]:
    return TABLES.index(register.table), register.address


def parse_integer(text: str) -> int:
    """Parse a decimal integer, which may have leading zeros, or a hexadecimal one after 0x."""
    return int(text, 16 if text.strip().lower().startswith("0x") else 10)


@lru_cache(typed=True)
def exact(number: float) -> Fraction:
    """Return the fraction that the number is written as, so that 0.1 is exactly a tenth."""
    return Fraction(str(number))


def _shortest(value: float) -> float:
    """Return the shortest decimal that is the same float32: 0.1, not 0.10000000149."""
    for digits in range(1, 10):
        short = float(f"{value:.{digits}g}")
        if abs(short) < 3.4e38 and struct.pack("f", short) == struct.pack("f", value):
            return short
    return value
