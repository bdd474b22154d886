"""A *plant*: the twins of one process, and their links. A board is a plant of one twin.

The links and the tap are imported when they are first needed: on a board, code takes RAM.
"""

from compat import TYPE_CHECKING, const
from core import heap
from core.linked import start_up_only
from tap.arguments import FAULT_OPTIONS, UNCHECKED
from world.errors import UsageError
from world.parsers import Decimal

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from app.twin import Twin
    from links.interface import Link
    from links.tcp import TcpLink
    from modbus.slave import Slave
    from ports.interface import Port
    from tap.tap import Tap

_MAX_TWINS_PER_RUN = const(32)  # of the loop's tasks, so that a large plant costs no more
_TEN_YEARS_S = const(315_576_000)


class Plant:
    def __init__(self, port: "Port") -> None:
        self.port = port
        self.loop = port.loop
        self.twins: list[Twin] = []
        self.links: list[Link] = []
        self._tap: Tap | None = None
        self._twin_tasks: list[Callable[[], None]] = []  # bound once, since binding allocates
        self._last_run = 0  # the twin whose task ran last
        self.loop.tasks.append(self._run_twins)

    @start_up_only
    def add(self, twin: "Twin") -> None:
        self.twins.append(twin)
        self._twin_tasks.append(twin.run_due)
        world, slave = twin.device.world, twin.device.slave
        world.action("advance", self._advance, seconds=Decimal(0, _TEN_YEARS_S))
        world.action(
            "fault", lambda **given: self.tap().arm(twin, given), kind=str, **FAULT_OPTIONS
        )
        world.action(
            "clear_faults", lambda label=None: self.tap().disarm(slave, label), label=UNCHECKED
        )
        if twin.device.unit_id_register:
            from app.unit_id import follow_register

            follow_register(self, twin, twin.device.unit_id_register)

    def serve_tcp(self, address: "Any", twins: "list[Twin]", rtu: bool) -> "TcpLink":
        """Listen at a host and port, for Modbus TCP or for RTU frames over TCP."""
        from links.tcp import TcpLink

        link_class = TcpLink
        if rtu:
            from links.rtu_over_tcp import RtuOverTcpLink

            link_class = RtuOverTcpLink
        link = link_class(self.loop, twins[0].clock, self.port.listen(*address), slaves_of(twins))
        link.name = str(address[1])
        if len(twins) == 1:  # else the connections are a gateway's, which stays on
            twins[0].on_power_off.append(link.close_connections)
            link.own_address = address
        self.links.append(link)
        return link

    def serve_serial(self, settings: "dict[str, Any]", twins: "list[Twin]") -> None:
        """Open a serial line, as its slaves or, if the first twin polls, as its master."""
        line = self.port.serial_line(settings)
        poller = twins[0].device.poller()
        if poller:
            from links.serial_master import SerialMaster

            self.links.append(SerialMaster(self.loop, line, settings, slaves_of(twins), poller))
        else:
            from links.serial import SerialSlave

            self.links.append(SerialSlave(self.loop, line, settings, slaves_of(twins)))

    def tap(self) -> "Tap":
        """Return the tap, which is made at the first call. All twins must have been added."""
        if not self._tap:
            heap.before_import()
            from tap.tap import Tap

            self._tap = Tap(self.port, self.links)
            for twin in self.twins:
                twin.on_power_off.append(self._tap.add_device(twin.device.slave, twin.name))
        return self._tap

    def stop(self) -> None:
        """Save every twin, so that an orderly stop loses nothing."""
        for twin in self.twins:
            self.loop.run_guarded(twin.save)

    def _run_twins(self) -> None:
        for _ in range(min(len(self.twins), _MAX_TWINS_PER_RUN)):
            self._last_run = (self._last_run + 1) % len(self.twins)
            self.loop.run_guarded(self._twin_tasks[self._last_run])

    def _advance(self, seconds: int) -> None:
        """Advance every twin's manual clock by the same amount, which is in millionths."""
        if not self.twins[0].clock.manual:
            raise UsageError("the clock is real; to advance it, start the twin with --clock manual")
        for twin in self.twins:
            twin.clock.advance(seconds)
            twin.clock.catch_up()


def slaves_of(twins: "list[Twin]") -> "dict[int, Slave]":
    return {twin.unit_id: twin.device.slave for twin in twins}
