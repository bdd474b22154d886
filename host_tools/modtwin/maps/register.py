"""One row of a register map, and its values in bytes."""

import ipaddress
import math
import re
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from modtwin.errors import ModtwinError, unknown

Value = int | float | str

TABLES = ("coil", "discrete", "input", "holding")
BIT_TABLES = TABLES[:2]
WRITABLE_TABLES = ("coil", "holding")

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
RESERVED = "reserved"  # the type of addresses that have no value, but can be read
_SIZES = {name: struct.calcsize(">" + layout) for name, layout in TYPES.items()}
# A row's own order, by the bytes of 0xAABBCCDD on the wire. The index is the firmware's number.
ORDERS = ("ABCD", "BADC", "CDAB", "DCBA")
_MAX_STRING_BYTES = 246  # what one write can carry
_HEX = re.compile("0x[0-9a-f]{1,16}", re.IGNORECASE)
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
    offset: float = 0  # what 0 on the wire is worth
    readable: bool = True
    order: str = ""  # one of ORDERS, if the row does not follow the device's
    bits: tuple[int, int] | None = None  # a bit field's lowest and highest
    length: int = 0  # the addresses of a reserved row, or of the number that holds a bit field
    choices: tuple[tuple[int, str], ...] = ()  # names for numbers on the wire
    # The default's bits, where `default` cannot give them or the limits do not allow it.
    raw_default: int | None = None

    def __post_init__(self) -> None:
        if self.table not in TABLES:
            raise unknown("table", self.table, TABLES)
        if self.kind not in TYPES and not (self.kind == RESERVED and self.length):
            hint = "choose one such as uint16, float32 or string16"
            raise unknown("type", self.type, TYPES, hint)
        if self.kind == "string" and (self.size % 2 or not 0 < self.size <= _MAX_STRING_BYTES):
            raise ModtwinError(
                f"a string has an even size up to {_MAX_STRING_BYTES}, as in string16"
            )
        if not 0 <= self.address <= 0x10000 - self.count:
            raise ModtwinError(f"address {self.address} is outside 0 to 65535")

    @property
    def kind(self) -> str:
        return self.type if self.type in TYPES else _kind(self.type)

    @property
    def size(self) -> int:
        """The size in bytes. A bit is stored in two bytes, like a register."""
        if self.length:
            return 2 * self.length
        return _SIZES.get(self.type) or int(self.type.removeprefix("string") or 0)

    @property
    def count(self) -> int:
        """The number of addresses that it takes."""
        return self.size // 2

    @property
    def width(self) -> int:
        """The number of its bits."""
        return self.bits[1] - self.bits[0] + 1 if self.bits else 8 * self.size

    @property
    def access(self) -> str:
        return "r" * self.readable + "w" * self.writable

    @property
    def default_pattern(self) -> int:
        return self.pattern_of(self.default) if self.raw_default is None else self.raw_default

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest number that its type holds, on the wire."""
        if self.kind in _LARGEST:
            return -_LARGEST[self.kind], _LARGEST[self.kind]
        numbers = 2 if self.kind == "bool" else 1 << self.width
        low = -numbers // 2 if self.kind.startswith("int") else 0
        return low, low + numbers - 1

    def having(self, **changes: object) -> "Register":
        """Return a copy with changes that are known to be valid.

        It checks nothing, and so is ten times as fast as `dataclasses.replace`.
        """
        copy = object.__new__(Register)
        vars(copy).update(vars(self), **changes)
        return copy

    def on_wire(self, value: float) -> float:
        """Return the value as it is on the wire: unscaled, and rounded to the type."""
        return self._number(self.pattern_of(value))

    def parse(self, text: str) -> Value:
        """Parse a user's text as a value. Its range is checked by `encode`, not here."""
        if (pattern := self.named_pattern(text)) is not None:
            return self.value_of(pattern)
        try:
            if self.kind == "bool":
                return {"false": 0, "off": 0, "0": 0, "true": 1, "on": 1, "1": 1}[text.lower()]
            if "int" in self.kind:
                has_fraction = self.is_scaled and re.fullmatch(r"[-+0-9]*[.eE][-+0-9eE]*", text)
                return float(text) if has_fraction else parse_integer(text)
            return float(text) if "float" in self.kind else text
        except (KeyError, ValueError):
            raise self._value_error(text) from None

    def encode(self, value: Value) -> bytes:
        """Return the value's bytes on the wire. Around a bit field, the other bits are 0."""
        return self.with_pattern(self.pattern_of(value))

    def decode(self, wire: bytes) -> Value:
        return self.value_of(self.pattern_in(wire))

    def show(self, wire: bytes) -> Value:
        """Decode the bytes, and return the name of the choice if they are one."""
        pattern = self.pattern_in(wire)
        name = dict(self.choices).get(int(self._number(pattern))) if self.choices else None
        return name or self.value_of(pattern)

    # A *pattern* is the row's bits as an unsigned integer, whatever their order on the wire.

    def pattern_in(self, wire: bytes) -> int:
        whole = int.from_bytes(self._reorder(wire))
        return whole >> self.bits[0] & (1 << self.width) - 1 if self.bits else whole

    def with_pattern(self, pattern: int, wire: bytes = b"") -> bytes:
        """Return the bytes on the wire. A bit field takes the bits around it from `wire`."""
        if self.bits:
            mask = (1 << self.width) - 1 << self.bits[0]
            pattern = int.from_bytes(self._reorder(wire)) & ~mask | pattern << self.bits[0]
        return self._reorder(pattern.to_bytes(self.size))

    def pattern_of(self, value: Value) -> int:
        try:
            if self.bits:
                number, (low, high) = self._unscaled(value), self.span
                if not isinstance(number, int) or not low <= number <= high:
                    raise ValueError(value)
                return number & (1 << self.width) - 1
            return 0 if self.kind == RESERVED else int.from_bytes(self._big_endian(value))
        except (ValueError, OverflowError, struct.error):
            raise self._value_error(value) from None

    def value_of(self, pattern: int) -> Value:
        if self.kind == RESERVED:
            return 0
        raw = pattern.to_bytes(self.size)
        if self.kind == "string":
            return raw.partition(b"\0")[0].decode(self.encoding, errors="replace")
        if self.kind == "ipv4":
            return str(ipaddress.IPv4Address(raw))
        if self.kind == "mac":
            return raw.hex(":").upper()
        number = self._number(pattern)
        return self.scaled(_shortest(number) if self.kind == "float32" else number)

    def with_default(self, pattern: int) -> "Register":
        """Return the register with these bits as its default, whatever its limits say."""
        if pattern == self.default_pattern:
            return self
        value = self.value_of(pattern)
        with suppress(ModtwinError):
            if self._is_allowed(value) and self.pattern_of(value) == pattern:
                return self.having(default=value, raw_default=None)
        return self.having(default=value, raw_default=pattern)

    def _is_allowed(self, value: Value) -> bool:
        if isinstance(value, str):
            return True
        low = -sys.float_info.max if self.minimum is None else self.minimum
        high = sys.float_info.max if self.maximum is None else self.maximum
        is_minus_zero = str(value) == "-0.0"
        return low <= value <= (1 if self.kind == "bool" else high) and not is_minus_zero

    def named_pattern(self, text: str) -> int | None:
        """Return the pattern of a choice's name, or of a marker for "no value", or else None."""
        for spelling in (str, str.lower):
            for number, name in self.choices:
                if spelling(name) == spelling(text):
                    return number & (1 << self.width) - 1
        return self.marker(text)

    def marker(self, text: str) -> int | None:
        """Return the pattern of NaN, infinity, or 0x8000, 0x7FFF or 0xFFFF in the row's width."""
        is_float = self.kind in _LARGEST
        if is_float and text.lower() in ("nan", "inf", "-inf"):
            return self.pattern_of(float(text))
        if not (is_float or "int" in self.kind) or not _HEX.fullmatch(text) or self.width < 8:
            return None
        pattern, top = int(text, 16), 1 << self.width - 1
        is_nan = is_float and pattern < 2 * top and math.isnan(self._number(pattern))
        return pattern if is_nan or pattern in (top - 1, top, 2 * top - 1) else None

    @property
    def is_scaled(self) -> bool:
        return self.scale != 1 or self.offset != 0

    def scaled(self, number: float) -> float:
        """Return a wire number's value. It uses fractions: in floats, 2301 * 0.1 is not 230.1."""
        rough = number * self.scale + self.offset if self.is_scaled else number
        if not self.is_scaled or not abs(rough) <= sys.float_info.max / 2:
            return rough
        scale, offset = exact(self.scale), exact(self.offset)
        if isinstance(number, int) and scale.denominator == offset.denominator == 1:
            return number * scale.numerator + offset.numerator
        return float(exact(number) * scale + offset)

    def _unscaled(self, value: Value) -> Value:
        """Return a value's number on the wire. For an integer type, a half is rounded up."""
        if not self.is_scaled or isinstance(value, str) or not math.isfinite(value):
            return value
        difference = value if isinstance(value, int) else exact(value)
        if self.offset:
            difference -= exact(self.offset)
        top, bottom = difference.as_integer_ratio()
        times, over = exact(self.scale).as_integer_ratio()
        top, bottom = top * over, bottom * times
        return (2 * top + bottom) // (2 * bottom) if "int" in self.kind else top / bottom

    def _number(self, pattern: int) -> float:
        if self.kind in _LARGEST:
            number: float = struct.unpack(">" + TYPES[self.kind], pattern.to_bytes(self.size))[0]
            return number
        is_negative = self.kind.startswith("int") and pattern >> self.width - 1
        return pattern - (1 << self.width) if is_negative else pattern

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
        if not (self.low_word_first or self.low_byte_first):
            return raw
        words = [raw[at : at + 2] for at in range(0, len(raw), 2)]
        if self.low_word_first:
            words.reverse()
        return b"".join(word[::-1] if self.low_byte_first else word for word in words)

    def _value_error(self, value: Value) -> ModtwinError:
        if "int" in self.kind:
            low, high = sorted(map(self.scaled, self.span))
            expected = f"a {'' if self.is_scaled else 'whole '}number from {low} to {high}"
        else:
            expected = {
                "bool": "0 or 1",
                "ipv4": "an IPv4 address such as 192.168.0.10",
                "mac": "a MAC address such as 02:00:00:00:00:01",
                "string": f"text of at most {self.size} characters of {self.encoding}",
            }.get(self.kind, f"a number that fits a {self.type}")
        if self.choices:
            expected = f"{', '.join(name for _, name in self.choices)}, or {expected}"
        return ModtwinError(f"{self.name} must be {expected}, not {value!r}")


def _kind(type_name: str) -> str:
    return "string" if type_name.rstrip("0123456789") == "string" else type_name


def by_address(register: Register) -> tuple[int, int]:
    return TABLES.index(register.table), register.address


def usual_role(writable: bool) -> str:
    """Return the role of a user's row that names none."""
    return "setting" if writable else "world"


def count_addresses(registers: Iterable[Register]) -> int:
    """Count the addresses that the registers take. Bit fields share theirs."""
    return sum({by_address(register): register.count for register in registers}.values())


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
