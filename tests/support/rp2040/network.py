"""A network that exists only in this process: DHCP, ARP, TCP and UDP. It opens no socket."""

import itertools
from ipaddress import IPv4Address

from rp2040py.external.cyw43 import net as packets
from rp2040py.external.cyw43.nat import GATEWAY_MAC, DhcpServer

from .tcp import Connection

NO_ADDRESS = bytes(4)
BROADCAST_MAC = b"\xff" * 6
FIRST_CLIENT_PORT = 40000
UDP_CLIENT_PORT = 39999


def _neighbour(address):
    """Another host's address in the same subnet, however small that is."""
    last = address[3]
    return address[:3] + bytes([last ^ (3 if last & 3 in (1, 2) else 1)])


class Network:
    """DHCP leases 10.0.0.2. Every address but the guest's own answers ARP."""

    def __init__(self, chip):
        self.adapter = None
        self.delay_us = 1000  # of each frame on its way to the guest
        self.frames_to_drop = 0  # so many of the next frames to the guest are lost
        self.wpa3_only = False  # the access point; otherwise it has only WPA2
        self.frames = []  # (time, frame) for all that the guest has sent while the link was up
        self.datagrams = []  # the payloads that the guest has sent to `send_datagram`'s port
        self.chip = chip
        self._link_up = True
        self._dhcp = DhcpServer()
        self._guest_mac = None
        self._guest_address = None
        self._connections = {}
        self._client_ports = itertools.count(FIRST_CLIENT_PORT)

    @property
    def link_up(self):
        return self._link_up

    @link_up.setter
    def link_up(self, up):
        self._link_up = up
        self.adapter.link_changed()

    @property
    def guest_ip(self):
        """The address that the guest last spoke from, or None."""
        return self._guest_address and str(IPv4Address(self._guest_address))

    def connect(self, guest_ip=None, port=502, **options):
        """Starts to connect, by default to whatever address the guest has or will have."""
        address = guest_ip and IPv4Address(guest_ip).packed
        connection = Connection(self, address, port, next(self._client_ports), **options)
        self._connections[connection.client_port] = connection
        return connection

    def send_segment(self, connection, **fields):
        guest = connection.guest_address or self._guest_address
        if guest is None:
            return
        client = _neighbour(guest)
        segment = packets.pack_tcp(client, guest, connection.client_port, connection.port, **fields)
        datagram = packets.pack_ipv4(client, guest, packets.IP_PROTO_TCP, segment)
        self._send(packets.ETHERTYPE_IPV4, datagram)

    def send_datagram(self, guest_ip, port, payload):
        guest = IPv4Address(guest_ip).packed
        client = _neighbour(guest)
        udp = packets.pack_udp(client, guest, UDP_CLIENT_PORT, port, payload)
        self._send(
            packets.ETHERTYPE_IPV4, packets.pack_ipv4(client, guest, packets.IP_PROTO_UDP, udp)
        )

    def from_guest(self, data):
        frame = packets.parse_ethernet(bytes(data))
        if not (frame and self._link_up):
            return
        self.frames.append((self.chip.now_us, frame))
        self._guest_mac = frame.src_mac
        if frame.ethertype == packets.ETHERTYPE_ARP:
            self._answer_arp(packets.parse_arp(frame.payload))
        elif lease := self._dhcp.maybe_handle(frame):
            self._send_frame(lease)
        elif frame.ethertype == packets.ETHERTYPE_IPV4:
            self._route(packets.parse_ipv4(frame.payload))

    def _answer_arp(self, request):
        if not request or request.sender_ip == NO_ADDRESS:  # a probe for a conflict
            return
        self._guest_address = request.sender_ip
        if request.op == packets.ARP_OP_REQUEST and request.target_ip != request.sender_ip:
            reply = packets.pack_arp(
                packets.ARP_OP_REPLY,
                GATEWAY_MAC,
                request.target_ip,
                request.sender_mac,
                request.sender_ip,
            )
            self._send(packets.ETHERTYPE_ARP, reply)

    def _route(self, datagram):
        if not datagram or datagram.src_ip == NO_ADDRESS:
            return
        self._guest_address = datagram.src_ip
        udp = datagram.proto == packets.IP_PROTO_UDP and packets.parse_udp(datagram.payload)
        if udp and udp.dst_port == UDP_CLIENT_PORT:
            self.datagrams.append(udp.payload)
        segment = datagram.proto == packets.IP_PROTO_TCP and packets.parse_tcp(datagram.payload)
        if segment and segment.dst_port in self._connections:
            self._connections[segment.dst_port].take(segment, datagram.src_ip)

    def _send(self, ethertype, payload):
        destination = self._guest_mac or BROADCAST_MAC
        self._send_frame(packets.pack_ethernet(destination, GATEWAY_MAC, ethertype, payload))

    def _send_frame(self, frame):
        if self.frames_to_drop:
            self.frames_to_drop -= 1
        else:
            self.chip.at(self.chip.now_us + self.delay_us, lambda: self._arrive(frame))

    def _arrive(self, frame):
        if self._link_up:
            self.adapter.to_guest(frame)
