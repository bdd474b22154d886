"""One device's configuration for the firmware, on a PC and on a board alike."""

from dataclasses import dataclass, field

from modtwin.core.firmware_json import to_json
from modtwin.errors import ModtwinError, unknown
from modtwin.maps.catalog import Model
from modtwin.maps.packing import pack

CONFIG_FORMAT = 1
_CLOCKS = ("real", "manual")


@dataclass(frozen=True)
class Configuration:
    model: Model
    unit: int = 1
    clock: str = "real"
    values: dict[str, object] = field(default_factory=dict)
    wires: list[list[object]] = field(default_factory=list)  # for a local twin to check

    def __post_init__(self) -> None:
        if isinstance(self.unit, bool) or not isinstance(self.unit, int):
            raise ModtwinError(f"--unit must be a whole number from 1 to 255, not {self.unit!r}")
        if not 1 <= self.unit <= 255:
            raise ModtwinError(f"--unit must be from 1 to 255, not {self.unit}")
        if self.clock not in _CLOCKS:
            raise unknown("clock", self.clock, _CLOCKS)

    def files(self, **links: object) -> dict[str, bytes]:
        """Return the configuration folder's files by name.

        `links` are further entries for config.json, which depend on the platform.
        """
        config = {
            "format": CONFIG_FORMAT,
            "device": self.model.name,
            "behaviour": self.model.behaviour,
            "options": self.model.options,
            "unit": self.unit,
            "clock": self.clock,
            "set": self.values,
            "wires": self.wires,
            **links,
        }
        return {"config.json": to_json(config).encode(), "registers.map": pack(self.model)}
