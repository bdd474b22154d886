"""The names by which behaviour files for modtwin 0.1 import the world and its errors."""

from world import World
from world.errors import UnknownName, UsageError

Mistake = UsageError
Unknown = UnknownName

__all__ = ("Mistake", "Unknown", "World")
