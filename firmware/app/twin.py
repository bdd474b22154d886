"""A *twin*: one emulated device, with its clock and its autosave."""

import json

from app.autosave import Autosave
from compat import TYPE_CHECKING
from core.clock import Clock
from modbus.image import Image

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from devices import Device
    from ports.interface import Port
    from storage.file_store import FileStore

CONFIG_FORMAT = 1


def read_config(folder: str) -> "dict[str, Any]":
    with open(folder + "/config.json", "rb") as file:
        config: dict[str, Any] = json.load(file)
    if config["format"] != CONFIG_FORMAT:
        raise ValueError(f"configuration format {config['format']} is not {CONFIG_FORMAT}")
    return config


class Twin:
    def __init__(
        self, port: "Port", folder: str, config: "dict[str, Any]", store: "FileStore"
    ) -> None:
        """Make the device from `config` and the map in `folder`, restore it, and power it up."""
        self.model: str = config["device"]
        self.name: str = config.get("name", self.model)  # in its plant
        self.source: str | None = config.get("map")  # a user's CSV, on the host
        self.unit_id: int = config["unit"]
        self.on_power_off: list[Callable[[], None]] = []
        self.device = device = _make_device(port, folder, config)
        device.mount(store)
        self.autosave = Autosave(device, store, port) if store.folder else None
        device.power_up()
        self.clock = Clock(device.tick, manual=config["clock"] == "manual")

        world, slave = device.world, device.slave
        world.action("power_cycle", self._power_cycle)
        world.action("factory_reset", self._factory_reset)
        world.value("modbus_requests", slave.requests)
        world.value("modbus_exceptions", lambda: slave.exceptions)
        world.value("modbus_dropped", lambda: slave.dropped)

    def preset(self, values: "dict[str, Any]") -> None:
        """Set the values that the twin starts with."""
        if values:
            self.device.world.set(values)
            self.device.power_up()  # for the settings that only a start puts into effect
            self.device.world.set(values)  # for the values that a start clears
            self.clock.catch_up()

    def run_due(self) -> None:
        """Tick the device, and save what is due, even if the tick fails."""
        try:
            self.clock.catch_up()
        finally:
            if self.autosave:
                self.autosave.run_due()

    def save(self) -> None:
        """Tick the device, and save everything, even if the tick fails."""
        if self.autosave:
            try:
                self.clock.catch_up()
            finally:
                self.autosave.save_all()

    def _power_cycle(self) -> None:
        for callback in self.on_power_off:
            callback()
        self.device.power_up()

    def _factory_reset(self) -> None:
        self.device.factory_reset()
        self._power_cycle()


def _make_device(port: "Port", folder: str, config: "dict[str, Any]") -> "Device":
    image = Image(port.open_map(folder + "/registers.map"))
    module, name = config["behaviour"].split(":")
    behaviour = getattr(__import__(module, None, None, [name]), name)
    device: Device = behaviour(image, port, **config["options"])
    return device
