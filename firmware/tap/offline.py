"""The fault `offline`: for a time, a device refuses connections and is silent."""

from compat import TYPE_CHECKING, Buffer, ticks_add, ticks_diff, ticks_ms
from tap.faults import Fault
from world.errors import UsageError

if TYPE_CHECKING:
    from typing import Any

    from modbus.slave import Slave
    from tap.interface import Twin
    from tap.tap import Tap


class Offline(Fault):
    def __init__(self, arguments: "dict[str, Any]") -> None:
        super().__init__(arguments)
        for name in sorted(arguments):
            if name not in ("kind", "seconds", "label"):
                raise UsageError(f"offline begins at once and meets every request; omit {name}")

    def on_armed(self, tap: "Tap", twin: "Twin") -> None:
        slave = twin.device.slave
        if slave not in tap.outages:
            tap.outages[slave] = Outage(tap, twin)
        tap.outages[slave].begin(self)

    def answer(self, slave: "Slave", message: Buffer, size: int) -> int:
        return 0


class Outage:
    """Keeps a device's own TCP ports closed while it has an `Offline` fault, and ends that fault.

    The fault ends when its seconds have passed in real time or in device time, whichever is first.
    """

    def __init__(self, tap: "Tap", twin: "Twin") -> None:
        self._tap, self._twin, self._slave = tap, twin, twin.device.slave
        self._ends: dict[Fault, tuple[int, int]] = {}  # in `ticks_ms`, and in device time
        self._closed: list[Any] = []  # links
        tap.port.loop.tasks.append(self._update)
        twin.device.world.on_change(self._update)  # so that it follows `advance` and `clear_faults`

    def begin(self, fault: Fault) -> None:
        tap, duration_ms = self._tap, fault.arguments["seconds"] // 1000
        self._ends[fault] = ticks_add(ticks_ms(), duration_ms), self._device_ms() + duration_ms
        tap.pending = [reply for reply in tap.pending if reply.slave is not self._slave]
        link: Any
        for link in tap.links:
            is_own = hasattr(link, "own_address") and self._slave in link.slaves
            if is_own and link not in self._closed:
                self._closed.append(link)
                link.close_connections()
                tap.port.loop.close(link.server.stream)
                _announce(link, False)

    def _update(self) -> None:
        if self._ends:
            self._end_faults()
        if self._closed and not self._ends:
            self._closed = [link for link in self._closed if not self._reopen(link)]

    def _end_faults(self) -> None:
        """Remove the faults whose time is over, and put the others before all other kinds."""
        armed = self._tap.armed.get(self._slave, [])
        for fault, (real_ms, device_ms) in list(self._ends.items()):
            if fault not in armed:
                del self._ends[fault]
            elif ticks_diff(ticks_ms(), real_ms) >= 0 or self._device_ms() >= device_ms:
                del self._ends[fault]
                self._tap.remove(self._slave, fault)
                self._tap.update_attachment()
            elif armed[0] not in self._ends:
                armed.remove(fault)
                armed.insert(0, fault)

    def _reopen(self, link: "Any") -> bool:
        """Return False if the port is not free yet. The next run of the tasks tries again."""
        try:
            link.server = self._tap.port.listen(*link.own_address)
        except Exception:  # each port has an error of its own
            return False
        self._tap.port.loop.watch(link.server.stream, link.accept_client)
        _announce(link, True)
        return True

    def _device_ms(self) -> int:
        return 1000 * self._twin.clock.seconds + self._twin.clock.remainder_ms


def _announce(link: "Any", is_listening: bool) -> None:
    if link.kind == "tls":  # its masters connect to the launcher
        link.announce(is_listening)
