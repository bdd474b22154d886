"""Stands between the links and the slaves, while a fault is armed or traffic is recorded.

At any other time the links do not know of it, so it costs a request nothing.
"""

from compat import TYPE_CHECKING, const, ticks_add, ticks_diff, ticks_ms
from devices.world import Mistake
from links.recorder import Recorder

if TYPE_CHECKING:
    from typing import Any

    from links.faults import Fault
    from links.interface import Framer, Link, Peer
    from plant import Plant
    from twin import Twin

_MOST_FAULTS = const(16)  # for each device

# The control channel's words for the reasons of `modbus.dialect`, from -1 down.
_REASONS = (
    "malformed function no_quantity too_many byte_count address read_only too_wide part_of_value "
    "out_of_range coil_value file_byte_count file_reference file_record file_too_much no_file "
    "file_read_only file_offset file_end wrong_table broadcast_read checksum length overflow "
    "other_unit not_a_request other_protocol not_modbus"
)


class _Reply:
    """Its parts wait for their time. Once it has begun, no other may come between them."""

    def __init__(
        self,
        twin: "Twin | None",
        peer: "Peer",
        parts: list[tuple[int, bytes]],
        about: "dict[str, Any] | None",
    ) -> None:
        """`about` is for the recorder, if that has the request."""
        self.twin, self.peer, self.parts, self.about = twin, peer, parts, about
        self.begun = False
        self.wait(0)

    def wait(self, sending_us: int) -> None:
        pause_us = self.parts[0][0] + sending_us if self.parts else 0
        self.due_ms = ticks_add(ticks_ms(), pause_us and 2 + pause_us // 1000)


class Probe:
    def __init__(self, plant: "Plant") -> None:
        self._links = plant.links
        self._twins: dict[object, Twin] = {twin.device.slave: twin for twin in plant.twins}
        self._most_waiting = plant.port.most_frames
        self._recorder = Recorder(plant.port.most_frames)
        self._reasons = _REASONS.split()
        self._faults: dict[Twin | None, list[Fault]] = {}
        self._waiting: list[_Reply] = []
        self._attached = False
        plant.port.loop.chores.append(self._attend)
        for twin in plant.twins:
            twin.on_power_cycle.append(lambda twin=twin: self._forget(twin))  # type: ignore[misc]

    # For the control channel

    def arm(self, twin: "Twin", given: "dict[str, Any]") -> None:
        from links.faults import Fault

        fault = Fault(given, [k.kind for k in self._links if twin.device.slave in k.slaves])
        if len(self._faults.get(twin, ())) == _MOST_FAULTS:
            raise Mistake(f"{_MOST_FAULTS} faults are armed already; clear_faults makes room")
        self._faults.setdefault(twin, []).append(fault)
        self._settle()

    def disarm(self, twin: "Twin") -> None:
        self._faults.pop(twin, None)
        for reply in self._waiting:
            if reply.twin is twin and reply.begun:  # it holds its line
                reply.due_ms = ticks_ms()
        self._attend()
        self._settle()

    def faults(self, twin: "Twin") -> list[dict[str, object]]:
        return [fault.describe() for fault in self._faults.get(twin, ())]

    def traffic(self, since: int, record: int | None) -> dict[str, object]:
        """Several readers can share the recorder, so only 0 takes back what one has asked for."""
        if record is not None:
            self._recorder.wanted = record and max(record, self._recorder.wanted)
            self._settle()
        return self._recorder.page(since)

    # For the links

    def serve(self, peer: "Peer", size: int) -> None:
        """Answer the request that is in the peer's framer."""
        framer = peer.framer
        message, request = framer.message, framer.heard()
        slave = peer.link.units.addressee(message)
        twin = self._twins.get(slave)
        fault = self._fault_for(twin, peer, size)
        recording = self._recorder.wanted > 0
        asked: dict[str, Any] = {"device": twin and twin.name}
        answered = dict(asked)
        if recording:
            self._recorder.add(peer.link, peer.address, False, request, asked)

        slave.refusal = 0
        if twin and fault:
            size = fault.answer(twin.device.slave, message, size)
            asked["fault"] = answered["fault"] = fault.kind
        else:
            size = slave.answer(message, size)
        if slave.refusal:
            (answered if size else asked)["why"] = self._reasons[-1 - slave.refusal]
            asked["dropped"] = not size

        if fault and fault.kind == "disconnect":
            peer.close()
        elif size:
            parts = fault.spoil(peer, size) if fault else [(0, _sealed(framer, size))]
            self._post(_Reply(twin, peer, parts, answered if recording else None))
        self._settle()

    def dropped(self, peer: "Peer", reason: int, is_reply: bool = False) -> None:
        about = {"dropped": True, "why": self._reasons[-1 - reason]}
        self.note(peer.link, peer.address, is_reply, peer.framer.heard(), about)

    def turned_away(self, link: "Link", address: str) -> None:
        self.note(link, address, False, b"", {"dropped": True, "why": "no_slot"})

    def note(
        self, link: "Link", address: str, is_reply: bool, data: bytes, about: "dict[str, Any]"
    ) -> None:
        if self._recorder.wanted:
            self._recorder.add(link, address, is_reply, data, about)
            self._settle()

    def _fault_for(self, twin: "Twin | None", peer: "Peer", size: int) -> "Fault | None":
        message, faults = peer.framer.message, self._faults.get(twin, [])
        for fault in faults:
            if message[1] < 0x80 and fault.meets(peer.link.kind, message, size):
                if not fault.left:
                    faults.remove(fault)
                if not faults:
                    del self._faults[twin]
                return fault
        return None

    # Sending, now or later

    def _post(self, reply: _Reply) -> None:
        """One that must wait, and finds no room to, is lost."""
        self._send_due(reply)
        if reply.parts and len(self._waiting) < self._most_waiting:
            self._waiting.append(reply)

    def _send_due(self, reply: _Reply) -> None:
        peer = reply.peer
        while reply.parts and ticks_diff(ticks_ms(), reply.due_ms) >= 0:
            if not reply.begun and any(w.begun and w.peer is peer for w in self._waiting):
                return
            data = reply.parts.pop(0)[1]
            peer.transmit(data)
            reply.begun = bool(reply.parts)
            reply.wait(len(data) * peer.byte_us)
            if reply.about:
                self._recorder.add(peer.link, peer.address, True, data, reply.about)

    def _attend(self) -> None:
        if self._waiting:
            for reply in self._waiting:
                self._send_due(reply)
            self._waiting = [reply for reply in self._waiting if reply.parts]
            self._settle()

    def _forget(self, twin: "Twin") -> None:
        """A device that is switched off sends nothing more."""
        self._waiting = [reply for reply in self._waiting if reply.twin is not twin]

    def _settle(self) -> None:
        needed = bool(self._faults or self._waiting or self._recorder.wanted)
        if needed != self._attached:
            self._attached = needed
            for link in self._links:
                link.attach(self if needed else None)


def _sealed(framer: "Framer", size: int) -> bytes:
    return bytes(framer.frame[: framer.seal(size)])
