"""Reads the addresses of the seven data fields, and checks that they do not overlap."""

from dataclasses import dataclass

from modtwin.config.device_file.coms0300.syntax import OUT_OF_RANGE, Parameters

ADDRESSES = range(65536)


@dataclass(frozen=True)
class Datatype:
    number: int  # in a poll block
    name: str
    bits: int

    def __str__(self) -> str:
        return f"{self.number} ({self.name})"


BOOLEAN = Datatype(1, "boolean", 1)
INTEGER = Datatype(2, "integer", 16)
LONG = Datatype(3, "long", 32)
FLOAT = Datatype(4, "float", 32)
DOUBLE = Datatype(5, "double", 64)
DATATYPES = {kind.number: kind for kind in (BOOLEAN, INTEGER, LONG, FLOAT, DOUBLE)}

_SHAPES = (  # its type, its points, and whether it can be written
    (BOOLEAN, 128, False),
    (BOOLEAN, 320, True),
    (INTEGER, 40, False),
    (LONG, 33, False),
    (FLOAT, 220, False),
    (DOUBLE, 33, False),
    (FLOAT, 105, True),
)
FIELD_NUMBERS = range(1, len(_SHAPES) + 1)


@dataclass(frozen=True)
class Field:
    number: int
    datatype: Datatype
    points: int
    writable: bool
    start: int
    step: int  # addresses per point

    @property
    def last(self) -> int:
        return self.start + self.points * self.step - 1

    @property
    def is_bits(self) -> bool:
        return self.datatype is BOOLEAN

    def __str__(self) -> str:
        return f"DATAFIELD {self.number} ({self.start} to {self.last})"


def read_fields(file: Parameters, modicon: bool) -> list[Field]:
    fields: list[Field] = []
    for number, (datatype, points, writable) in enumerate(_SHAPES, 1):
        key = f"DATAFIELD {number}"
        step = max(1, datatype.bits // 16) if modicon else 1
        start = file.number(key, range(len(ADDRESSES) - points * step + 1))
        field = Field(number, datatype, points, writable, start, step)
        for other in fields:
            if other.is_bits == field.is_bits and start <= other.last and other.start <= field.last:
                line = file.line_of(f"DATAFIELD {other.number}")
                message = f"{field} overlaps {other} of line {line}; move one of them"
                raise file.error(OUT_OF_RANGE, file.line_of(key), message)
        fields.append(field)
    return fields
