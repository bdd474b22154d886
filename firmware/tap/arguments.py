"""The arguments of the action `fault`. A board needs them before it loads the tap itself."""

from compat import TYPE_CHECKING
from world.parsers import Choice, Decimal, Optional, Whole, flag

if TYPE_CHECKING:
    from world.parsers import Parser

FAULT_ARGUMENTS: "dict[str, Parser]" = {
    "kind": Choice(
        *("silence", "delay", "exception", "bad_checksum", "wrong_unit", "wrong_transaction"),
        *("truncate", "noise", "split", "duplicate", "disconnect"),
    ),
    "function": Optional(Whole(1, 127)),
    "address": Optional(Whole(0, 65535)),
    "count": Optional(Whole(1, 1_000_000_000)),
    "probability": Optional(Decimal(0, 1)),
    "seed": Optional(Whole(0, 1_000_000_000)),
    "seconds": Optional(Decimal(0, 3600)),
    "code": Optional(Whole(1, 255)),
    "acts": Optional(flag),
}
