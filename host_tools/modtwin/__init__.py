"""Stand-ins for industrial Modbus devices: start one with `Twin`, and point your driver at it."""

from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.plant import Plant
from modtwin.twin import Twin

__all__ = ["Endpoint", "ModtwinError", "Plant", "Twin"]
