"""Wires one twin together from its configuration: the device, its clock and its links."""

import json

from clock import Clock
from compat import TYPE_CHECKING
from links.commands import Commands
from modbus.image import Image
from storage.keeper import Keeper

if TYPE_CHECKING:
    from typing import Any

    from devices import Device
    from links.tcp import TcpLink
    from ports.interface import Port
    from storage.shelf import Shelf

CONFIG_FORMAT = 1


def read_config(folder: str) -> "dict[str, Any]":
    with open(folder + "/config.json") as file:
        config: dict[str, Any] = json.load(file)
    if config["format"] != CONFIG_FORMAT:
        raise ValueError(f"configuration format {config['format']} is not {CONFIG_FORMAT}")
    return config


class Twin:
    """Each link is imported when it is asked for: on a board, what is not used takes no RAM."""

    def __init__(self, port: "Port", folder: str, config: "dict[str, Any]", shelf: "Shelf") -> None:
        self.device = _make_device(port, folder, config)
        self.device.mount(shelf)
        self._keeper = Keeper(self.device, shelf, port) if shelf.folder else None
        self.device.power_up()
        self.clock = Clock(self.device.tick, manual=config["clock"] == "manual")
        self.commands = Commands(config["device"], self.device, self.clock, port.loop)
        self._port = port
        self._unit_id: int = config["unit"]
        port.loop.chores.append(self.clock.catch_up)
        if self._keeper:
            port.loop.chores.append(self._keeper.attend)

    def stop(self) -> None:
        """An orderly stop loses nothing."""
        if self._keeper:
            self.clock.catch_up()
            self._keeper.save_all()

    def preset(self, values: dict[str, object]) -> dict[str, object] | None:
        """Start with these values. Returns the control channel's refusal if one is wrong."""
        if values:
            reply = self.commands.answer({"op": "set", "values": values}, settle=False)
            if not reply["ok"]:
                return reply
            self.device.power_up()  # for the settings that only a start puts into effect
            self.device.world.set(values)  # for the values that a start clears
            self.clock.catch_up()
        return None

    def serve_tcp(self, host: str, number: int) -> "TcpLink":
        from links.tcp import TcpLink

        server = self._port.listen(host, number)
        link = TcpLink(self._port.loop, self.clock, server, self._unit_id, self.device.slave)
        self.commands.on_power_cycle.append(link.drop_all)
        return link

    def serve_serial(self, settings: "dict[str, Any]") -> None:
        loop, line, slave = self._port.loop, self._port.serial_line(settings), self.device.slave
        poller = self.device.poller()
        if poller:
            from links.serial_master import SerialMaster

            SerialMaster(loop, line, settings, slave, poller)
        else:
            from links.serial import SerialSlave

            SerialSlave(loop, line, settings, self._unit_id, slave)

    def serve_control(self, host: str, number: int) -> None:
        from links.control_port import ControlLink

        ControlLink(self._port.loop, self.clock, self._port.listen(host, number), self.commands)


def _make_device(port: "Port", folder: str, config: "dict[str, Any]") -> "Device":
    image = Image(port.open_map(folder + "/registers.map"))
    module, name = config["behaviour"].split(":")
    behaviour = getattr(__import__(module, None, None, [name]), name)
    device: Device = behaviour(image, port, **config["options"])
    return device
