"""Answers the links' requests while a fault is armed, traffic is recorded or a reply time is set.

At any other time the tap is detached from the links, and costs a request nothing.
"""

from compat import TYPE_CHECKING, const, ticks_add, ticks_diff, ticks_ms
from core.linked import unload
from tap.reasons import word_for
from tap.recorder import Recorder, timestamp
from world.errors import UsageError

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from links.interface import Link, Peer
    from modbus.slave import Slave
    from ports.interface import Port
    from tap.faults import Fault
    from tap.interface import Twin
    from tap.offline import Outage
    from tap.timing import ReplyTimer

_MAX_FAULTS = const(16)  # for each device


class PendingReply:
    """A reply, in parts that each follow a pause. No other reply may come between its parts."""

    def __init__(
        self,
        slave: object,
        peer: "Peer",
        parts: list[tuple[int, bytes]],
        notes: "dict[str, Any] | None",
    ) -> None:
        """Each part is its pause in µs and its bytes. With `notes`, the parts are recorded."""
        self.slave, self.peer, self.parts, self.notes = slave, peer, parts, notes
        self.has_begun = False
        self.schedule_next_part(0)

    def schedule_next_part(self, sending_us: int) -> None:
        pause_us = self.parts[0][0] + sending_us if self.parts else 0
        self.due_ms = ticks_add(ticks_ms(), pause_us and 2 + pause_us // 1000)


class Tap:
    def __init__(self, port: "Port", links: "list[Link]") -> None:
        self.port, self.links = port, links
        self.timer: ReplyTimer | None = None  # once a reply needs an exact time
        self.outages: dict[object, Outage] = {}  # by slave, once it has been offline
        self._recorder = Recorder(port.max_frames)
        self._device_names: dict[object, str] = {}  # by slave
        self.armed: dict[object, list[Fault]] = {}  # by slave
        self.pending: list[PendingReply] = []
        self._is_attached = False
        port.loop.tasks.append(self.send_pending)

    def add_device(self, slave: "Slave", name: str) -> "Callable[[], None]":
        """Name a slave in the recording. Return what to call when its device is switched off."""

        def discard_pending() -> None:
            self.pending = [reply for reply in self.pending if reply.slave is not slave]

        self._device_names[slave] = name
        return discard_pending

    # For the control channel

    def arm(self, twin: "Twin", arguments: "dict[str, Any]") -> None:
        from tap.arming import make_fault

        unload(make_fault)
        fault, slave = make_fault(self, twin, arguments), twin.device.slave
        if len(self.armed.get(slave, ())) == _MAX_FAULTS:
            raise UsageError(f"{_MAX_FAULTS} faults are armed already; clear_faults makes room")
        fault.on_armed(self, twin)
        self.armed.setdefault(slave, []).append(fault)
        self.update_attachment()

    def disarm(self, slave: "Slave", label: str | None) -> None:
        """Remove a device's faults: all, or those with this label."""
        for fault in list(self.armed.get(slave, ())):
            if label in (None, fault.arguments.get("label")):
                self.remove(slave, fault)
        for reply in self.pending:
            if reply.slave is slave and reply.has_begun:  # it blocks its line until it ends
                reply.due_ms = ticks_ms()
        self.send_pending()
        self.update_attachment()

    def remove(self, slave: object, fault: "Fault") -> None:
        self.armed[slave].remove(fault)
        if not self.armed[slave]:
            del self.armed[slave]

    def faults(self, slave: "Slave") -> list[dict[str, object]]:
        return [fault.describe() for fault in self.armed.get(slave, ())]

    def traffic(self, since: int, record: int | None) -> dict[str, object]:
        """Return the recorded frames from number `since` on, and record `record` more requests.

        Several clients can share the recorder, so only 0 lowers what another has asked for.
        """
        if record is not None:
            self._recorder.requests_left = record and max(record, self._recorder.requests_left)
            self.update_attachment()
        return self._recorder.page(since)

    # For the links; `links.interface.Tap` describes these

    def serve(self, peer: "Peer", size: int) -> bool:
        framer = peer.framer
        message, request = framer.message, framer.raw_frame()
        slave: Any = peer.link.units.slave_for(message)
        fault = self._take_matching_fault(slave, peer, size)
        is_recording, received = self._recorder.requests_left > 0, timestamp()
        request_notes: dict[str, Any] = {"device": self._device_names.get(slave)}
        reply_notes = dict(request_notes)

        slave.last_refusal = 0
        if fault:
            size = fault.answer(slave, message, size)
            request_notes["fault"] = reply_notes["fault"] = fault.kind
        else:
            size = slave.answer(message, size)
        if slave.last_refusal:
            (reply_notes if size else request_notes)["why"] = word_for(slave.last_refusal)
            request_notes["dropped"] = not size
        if is_recording:
            self._recorder.add(peer.link, peer.address, False, request, request_notes, received)

        is_answered = False
        if fault and fault.kind == "disconnect":
            peer.close()
        elif size:
            if fault:
                parts = fault.reply_parts(peer, size)
            else:
                parts = [(0, bytes(framer.frame[: framer.build_frame(size)]))]
            is_answered = bool(parts)
            make_reply = self.timer.make_reply if self.timer else PendingReply
            self._send(make_reply(slave, peer, parts, reply_notes if is_recording else None))
        self.update_attachment()
        return is_answered

    def holds_reply_for(self, peer: object) -> bool:
        return any(reply.peer is peer for reply in self.pending)

    def record_dropped(self, peer: "Peer", reason: int, is_reply: bool = False) -> None:
        notes = {"dropped": True, "why": word_for(reason)}
        self.record(peer.link, peer.address, is_reply, peer.framer.raw_frame(), notes)

    def record_rejected(self, link: "Link", address: str) -> None:
        self.record(link, address, False, b"", {"dropped": True, "why": "no_slot"})

    def record(
        self, link: "Link", address: str, is_reply: bool, data: bytes, notes: "dict[str, Any]"
    ) -> None:
        if self._recorder.requests_left:
            self._recorder.add(link, address, is_reply, data, notes)
            self.update_attachment()

    def _take_matching_fault(self, slave: object, peer: "Peer", size: int) -> "Fault | None":
        """Return the first fault that applies to the request, and disarm it if it is used up."""
        message = peer.framer.message
        for fault in self.armed.get(slave, ()):
            if message[1] < 0x80 and fault.trigger(peer.link.kind, message, size):
                if not fault.hits_left:
                    self.remove(slave, fault)
                return fault
        return None

    # Sending, now or later

    def _send(self, reply: PendingReply) -> None:
        """Send what is due of a reply, and queue the rest. If the queue is full, it is lost."""
        self._send_due_parts(reply)
        if reply.parts and len(self.pending) < self.port.max_frames:
            self.pending.append(reply)

    def _send_due_parts(self, reply: PendingReply) -> None:
        peer = reply.peer
        while reply.parts and ticks_diff(ticks_ms(), reply.due_ms) >= 0:
            if not reply.has_begun and any(r.has_begun and r.peer is peer for r in self.pending):
                return
            _, data = reply.parts.pop(0)
            peer.transmit(data)
            reply.has_begun = bool(reply.parts)
            reply.schedule_next_part(len(data) * peer.byte_us)
            if reply.notes:
                notes = reply.notes if peer.is_open else dict(reply.notes, dropped=True, why="gone")
                self._recorder.add(peer.link, peer.address, True, data, notes)

    def send_pending(self) -> None:
        if self.pending:
            for reply in self.pending:
                self._send_due_parts(reply)
            self.pending = [reply for reply in self.pending if reply.parts]
            self.update_attachment()

    def update_attachment(self) -> None:
        is_paced = self.timer and self.timer.reply_times
        is_needed = bool(self.armed or self.pending or self._recorder.requests_left or is_paced)
        if is_needed != self._is_attached:
            self._is_attached = is_needed
            for link in self.links:
                link.attach(self if is_needed else None)
