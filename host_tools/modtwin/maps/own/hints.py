"""The flags of `modtwin import`, which give what a map's file does not show."""

from dataclasses import dataclass

from modtwin.errors import unknown
from modtwin.maps.own import vocabulary
from modtwin.maps.own.notes import CHOICES, check_encoding
from modtwin.maps.register import TABLES

UNUSED = "unused"  # the role of a column that is left out
TYPES = ("int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64")


@dataclass(frozen=True)
class Hints:
    addresses: str | None = None
    table: str | None = None  # of the rows that name none
    type: str | None = None  # likewise
    sheets: tuple[str, ...] = ()
    columns: tuple[tuple[str, str], ...] = ()  # each is a role, and a header or a column's letter
    strings: str | None = None
    limits: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        allowed = {name: CHOICES[name] for name in ("addresses", "strings", "decimal")}
        allowed |= {"table": TABLES, "type": TYPES, "limits": ("raw", "scaled")}
        for name, choices in allowed.items():
            if getattr(self, name) not in (None, *choices):
                raise unknown(f"--{name}", getattr(self, name), choices)
        roles = [*vocabulary.words("headers"), UNUSED]
        for role, _ in self.columns:
            if role not in roles:
                raise unknown("role", role, roles, f"choose one of {', '.join(roles)}")
        if self.encoding is not None:
            check_encoding("encoding", self.encoding)
