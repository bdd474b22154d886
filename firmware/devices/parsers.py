"""`world.parsers`, under the name by which behaviour files for modtwin 0.1 import it."""

from world.parsers import MILLION, Choice, Decimal, Optional, Real, Whole, flag, text

__all__ = ("MILLION", "Choice", "Decimal", "Optional", "Real", "Whole", "flag", "text")
