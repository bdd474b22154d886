"""Writes frames as pcapng, in a form that Wireshark decodes as Modbus with no setting changed.

So the twin's end is always port 502, and its real port shows in a made-up address. A serial frame
goes as an "exported PDU", which names its dissector. There is none for ASCII, so that goes as RTU.
A frame that came over TLS goes as plain TCP.
"""

import ipaddress
import struct
from typing import BinaryIO

from modtwin.endpoint import STANDARD_PORT
from modtwin.master.framing import rtu_frame
from modtwin.traffic.feed import Frame
from modtwin.traffic.reasons import REASONS

_SECTION, _INTERFACE, _PACKET = 0x0A0D0D0A, 1, 6
_RAW_IP, _EXPORTED_PDU = 101, 252  # the link types of interfaces 0 and 1
_LINE_PORT = 49152  # for the master on a serial line
_TWINS = ipaddress.IPv4Address("198.18.0.0")  # a range that is set aside for tests
_SOME_MASTER = ipaddress.IPv4Address("198.19.0.1")
_PUSH_AND_ACK = 0x18
_TCP, _UDP = 6, 17

End = tuple[bytes, int]  # an address and a port


class Capture:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._ports: dict[str, int] = {}
        self._sent: dict[tuple[End, End], int] = {}
        self._block(_SECTION, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
        for link_type in (_RAW_IP, _EXPORTED_PDU):
            self._block(_INTERFACE, struct.pack("<HHI", link_type, 0, 0))

    def add(self, frame: Frame) -> None:
        if not frame.data:
            return
        number = self._ports.setdefault(frame.port, len(self._ports) + 1)
        ends = [_master(frame.peer), ((_TWINS + number).packed, STANDARD_PORT)]
        source, target = ends if frame.direction == "request" else ends[::-1]
        if frame.link in ("tcp", "tls"):
            packet = self._tcp(source, target, frame.data)
        elif frame.link == "udp":
            packet = _udp(source, target, frame.data)
        else:
            packet = _exported(source, target, _as_rtu(frame))
        high, low = divmod(round(frame.time * 1e6), 1 << 32)
        head = struct.pack("<5I", not frame.has_mbap_header, high, low, len(packet), len(packet))
        self._block(_PACKET, head + _padded(packet) + _comment(frame))

    def _tcp(self, source: End, target: End, data: bytes) -> bytes:
        sent, received = self._sent.get((source, target), 1), self._sent.get((target, source), 1)
        self._sent[source, target] = sent + len(data) & 0xFFFF_FFFF
        tcp = struct.pack(
            ">HHIIBBH4x", source[1], target[1], sent, received, 0x50, _PUSH_AND_ACK, 65535
        )
        tcp += data
        pseudo_header = source[0] + target[0] + struct.pack(">HH", _TCP, len(tcp))
        return _ip(source, target, _TCP, tcp[:16] + _checksum(pseudo_header + tcp) + tcp[18:])

    def _block(self, kind: int, body: bytes) -> None:
        length = struct.pack("<I", 12 + len(body))
        self._file.write(struct.pack("<I", kind) + length + body + length)


def _udp(source: End, target: End, data: bytes) -> bytes:
    header = struct.pack(">HHH2x", source[1], target[1], 8 + len(data))  # with no checksum
    return _ip(source, target, _UDP, header + data)


def _ip(source: End, target: End, protocol: int, payload: bytes) -> bytes:
    ip = struct.pack(">BxH4xBB2x", 0x45, 20 + len(payload), 64, protocol) + source[0] + target[0]
    return ip[:10] + _checksum(ip) + ip[12:] + payload


def _master(peer: str) -> End:
    host, _, port = peer.rpartition(":")
    is_ipv4 = host and not host.startswith("[")
    address = ipaddress.IPv4Address(host) if is_ipv4 else _SOME_MASTER
    return address.packed, int(port or _LINE_PORT)


def _as_rtu(frame: Frame) -> bytes:
    if frame.link == "ascii" and (message := frame.message):
        return rtu_frame(message)
    return frame.data


def _exported(source: End, target: End, data: bytes) -> bytes:
    tags = {
        12: _padded(b"mbrtu"),  # the dissector
        20: source[0],
        21: target[0],
        24: (2).to_bytes(4),  # the ports are TCP's, by which it tells a request from a reply
        25: source[1].to_bytes(4),
        26: target[1].to_bytes(4),
        0: b"",
    }
    header = b"".join(struct.pack(">HH", tag, len(value)) + value for tag, value in tags.items())
    return header + data


def _comment(frame: Frame) -> bytes:
    notes = [f"fault: {frame.fault}"] if frame.fault else []
    if frame.why:
        notes.append(("dropped: " if frame.is_dropped else "") + REASONS.get(frame.why, frame.why))
    text = "; ".join(notes).encode()
    return struct.pack("<HH", 1, len(text)) + _padded(text) + bytes(4) if text else b""


def _checksum(data: bytes) -> bytes:
    """Return the Internet checksum.

    The ones' complement sum of the 16-bit words equals the whole number modulo 65535.
    """
    return (-int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)
