"""Wires twins to their links. A board is a plant of one.

Each link is imported when it is asked for, and so is the probe: on a board, code takes RAM.
"""

import heap
from compat import TYPE_CHECKING, const
from devices.parsers import Choice, Decimal, Optional, Whole, flag
from devices.world import Mistake

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from links.interface import Link
    from links.probe import Probe
    from links.tcp import TcpLink
    from modbus.slave import Slave
    from ports.interface import Port
    from twin import Twin

_TURN = const(32)  # twins in one round of chores, so that a large plant costs no more
_TEN_YEARS = const(315_576_000)

_FAULT: "dict[str, Any]" = {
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


class Plant:
    def __init__(self, port: "Port") -> None:
        self.port = port
        self.twins: list[Twin] = []
        self.links: list[Link] = []
        self._probe: Probe | None = None
        self._chores: list[Callable[[], None]] = []  # one for each twin
        self._turn = 0
        port.loop.chores.append(self._attend)

    def add(self, twin: "Twin") -> None:
        self.twins.append(twin)
        self._chores.append(twin.attend)
        world = twin.device.world
        world.action("advance", self._advance, seconds=Decimal(0, _TEN_YEARS))
        world.action("fault", lambda **given: self.probe().arm(twin, given), **_FAULT)
        world.action("clear_faults", lambda: self.probe().disarm(twin))

    def serve_tcp(self, address: "Any", twins: "list[Twin]", rtu: bool) -> "TcpLink":
        from links.tcp import TcpLink

        kind = TcpLink
        if rtu:
            from links.gateway import GatewayLink

            kind = GatewayLink
        link = kind(self.port.loop, twins[0].clock, self.port.listen(*address), _slaves(twins))
        link.name = str(address[1])
        if len(twins) == 1:  # else the connections are a gateway's, which stays on
            twins[0].on_power_cycle.append(link.drop_all)
        self.links.append(link)
        return link

    def serve_serial(self, settings: "dict[str, Any]", twins: "list[Twin]") -> None:
        loop, line = self.port.loop, self.port.serial_line(settings)
        poller = twins[0].device.poller()
        if poller:
            from links.serial_master import SerialMaster

            self.links.append(SerialMaster(loop, line, settings, _slaves(twins), poller))
        else:
            from links.serial import SerialSlave

            self.links.append(SerialSlave(loop, line, settings, _slaves(twins)))

    def probe(self) -> "Probe":
        """Only once all links are there."""
        if not self._probe:
            heap.before_import()
            from links.probe import Probe

            self._probe = Probe(self)
        return self._probe

    def stop(self) -> None:
        """An orderly stop loses nothing."""
        for twin in self.twins:
            self.port.loop.attempt(twin.save)

    def _attend(self) -> None:
        for _ in range(min(len(self.twins), _TURN)):
            self._turn = (self._turn + 1) % len(self.twins)
            self.port.loop.attempt(self._chores[self._turn])

    def _advance(self, seconds: int) -> None:
        """They all live in one time."""
        if not self.twins[0].clock.manual:
            raise Mistake("the clock is real; to advance it, start the twin with --clock manual")
        for twin in self.twins:
            twin.clock.advance(seconds)  # a Decimal comes in millionths
            twin.clock.catch_up()


def _slaves(twins: "list[Twin]") -> "dict[int, Slave]":
    return {twin.unit_id: twin.device.slave for twin in twins}
