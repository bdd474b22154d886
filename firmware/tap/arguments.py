"""The arguments of the action `fault`. A board needs their names before it loads the tap."""

from world.parsers import Optional

# `tap.arming` checks their values, so that a board with no fault has no parsers in its RAM.
UNCHECKED = Optional(lambda value: value)
FAULT_OPTIONS = dict.fromkeys(
    ("function", "address", "start", "quantity", "count", "probability", "seed")
    + ("seconds", "code", "acts", "label"),
    UNCHECKED,
)
