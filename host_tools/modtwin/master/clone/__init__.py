"""Copies a device into a map, by reading only."""

from dataclasses import dataclass, field

from modtwin.maps.own.notes import Notes
from modtwin.maps.register import Register


@dataclass
class Clone:
    notes: Notes
    entries: list[Register | str]  # the rows and the comments
    found: list[str] = field(default_factory=list)  # sentences for the user
    missed: list[str] = field(default_factory=list)  # what the map may lack
