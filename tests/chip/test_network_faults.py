"""Clients that misbehave, links that come up, and WPA3, on the emulated RP2040's own network."""

import pytest
from rp2040py.external.cyw43 import net as packets

from tests.support.emulated import SECOND, WIFI, EmulatedTwin, TcpMaster
from tests.support.wires import rtu_frame, tcp_frame

FLAGS = {"w5500-evb-pico": [], "pico-w": [*WIFI, "--dhcp"]}
SHORT_READ, SHORT_REPLY = tcp_frame("03 02BC 0001"), tcp_frame("03 02 001E")
LONG_READ = "03 F000 0050"
LONG_REPLY_SIZE = 9 + 160


@pytest.fixture(scope="module", params=FLAGS)
def booted(request):
    flags = ["--baud", 115200, "--rtu-over-tcp", 4001, "--clock", "manual", *FLAGS[request.param]]
    twin = EmulatedTwin("mv210-202", request.param, *flags).boot()
    twin.address = wait_for_link(twin)
    return twin


@pytest.fixture
def twin(booted):
    booted.clients = []
    yield booted
    for client in booted.clients:
        client.abort()
    booted.chip.run(30_000)
    assert (booted.chip.resets, booted.result("info")["errors"]) == (0, 0)


def pass_time(twin, seconds):
    """A stall costs the emulator nothing. The twin checks its link once after each."""
    for _ in range(round(seconds / 0.25)):
        twin.chip.stall(235_000)
        twin.chip.run(15_000)


def wait_for_link(twin, up=True, seconds=5):
    for _ in range(2 * seconds):
        if bool(where := twin.result("info")["tcp"]) == up:
            return where and where.partition(":")[0]
        pass_time(twin, 0.5)
    pytest.fail("the link did not change")


def connect(twin, port=502, reads=True, **options):
    client = twin.chip.network.connect(twin.address, port, **options)
    client.reads = reads
    twin.clients.append(client)
    twin.chip.until(lambda: client.established, SECOND)
    twin.chip.run(10_000)
    return client


def assert_served(twin, master):
    """Within less than the 50 ms that MicroPython waits when lwIP has no memory."""
    began = twin.chip.now_us
    assert len(master.read(0xF000, 80)) == 80
    assert twin.chip.now_us - began < 50_000


@pytest.mark.parametrize(
    ("port", "frame"),
    [(502, SHORT_READ), (502, tcp_frame(LONG_READ)), (4001, rtu_frame(LONG_READ))],
    ids=["short", "long", "rtu"],
)
def test_a_client_that_never_reads_is_dropped_and_the_others_are_served(twin, port, frame):
    master = TcpMaster(twin.chip, connect(twin))
    client = connect(twin, port, reads=False, window=600)
    client.send(frame * 150)
    twin.chip.run(150_000)
    assert_served(twin, master)
    assert twin.read(700) == [30]
    pass_time(twin, 0.75)
    assert client.was_reset
    assert_served(twin, master)


def test_three_clients_that_stop_reading_leave_room_for_a_fourth(twin):
    """All their requests are read, so closing them frees none of lwIP's memory."""
    master = TcpMaster(twin.chip, connect(twin))
    clients = [connect(twin, reads=False, window=400) for _ in range(3)]
    for client in clients:
        client.send(tcp_frame(LONG_READ) * (16 if client is clients[0] else 5))
        twin.chip.run(40_000)
    assert_served(twin, master)
    pass_time(twin, 0.75)
    assert_served(twin, master)


def test_a_client_that_fills_the_receive_buffers_is_dropped(twin):
    master = TcpMaster(twin.chip, connect(twin))
    client = connect(twin, reads=False, window=100)
    for _ in range(60):  # each in a segment of its own
        client.send(SHORT_READ)
        twin.chip.run(2000)
    pass_time(twin, 0.75)
    assert client.was_reset
    assert_served(twin, master)


def test_a_client_with_a_tiny_window_gets_a_long_reply(twin):
    assert len(TcpMaster(twin.chip, connect(twin, window=8)).read(0xF000, 80)) == 80


def test_pipelined_replies_do_not_wait_for_a_delayed_acknowledgement(twin):
    client = connect(twin)
    client.delays_acks = True
    client.send(SHORT_READ * 16)
    twin.chip.until(lambda: client.received == SHORT_REPLY * 16, 100_000)


def test_two_long_pipelines_are_answered_in_full(twin):
    clients = [connect(twin), connect(twin)]
    for client in clients:
        client.send(tcp_frame(LONG_READ) * 30)
    twin.chip.until(lambda: all(len(c.received) == 30 * LONG_REPLY_SIZE for c in clients), SECOND)
    assert {bytes(c.received) for c in clients} == {
        bytes(clients[0].received[:LONG_REPLY_SIZE]) * 30
    }


def replug(twin):
    network = twin.chip.network
    network.link_up = False
    wait_for_link(twin, up=False)
    network.frames.clear()
    network.link_up = True


def announcements(twin, address):
    """The times of the frames that are ARP announcements, as RFC 5227 defines them in 2.3."""
    ip, found = bytes(map(int, address.split("."))), []
    for us, frame in twin.chip.network.frames:
        if frame.ethertype == packets.ETHERTYPE_ARP and frame.dst_mac == b"\xff" * 6:
            arp = packets.pack_arp(packets.ARP_OP_REQUEST, frame.src_mac, ip, bytes(6), ip)
            found += [us] * frame.payload.startswith(arp)
    return found


def dhcp_messages(twin):
    frames = [f for _, f in twin.chip.network.frames if f.ethertype == packets.ETHERTYPE_IPV4]
    datagrams = [packets.parse_ipv4(frame.payload) for frame in frames]
    udp = [packets.parse_udp(d.payload) for d in datagrams if d.proto == packets.IP_PROTO_UDP]
    return [packets.parse_dhcp(u.payload).options[53][0] for u in udp if u.dst_port == 67]


def test_a_w5500_announces_its_static_address_whenever_the_link_comes_up():
    twin = EmulatedTwin("mv210-202", "w5500-evb-pico", "--baud", 115200).boot()
    assert announcements(twin, wait_for_link(twin))
    replug(twin)
    plugged_us = twin.chip.now_us
    pass_time(twin, 4)
    first, second = announcements(twin, "192.168.1.99")
    assert first - plugged_us < 300_000
    assert 2 * SECOND <= second - first < 3 * SECOND  # `pass_time` stretches its checks
    assert dhcp_messages(twin) == []


def test_a_w5500_restarts_dhcp_whenever_the_link_comes_up():
    twin = EmulatedTwin("mv210-202", "w5500-evb-pico", "--baud", 115200, "--dhcp").boot()
    wait_for_link(twin)
    replug(twin)
    pass_time(twin, 0.5)
    assert packets.DHCP_MSG_DISCOVER in dhcp_messages(twin)
    assert twin.connect(wait_for_link(twin)).read(700) == [30]
    assert twin.result("info")["errors"] == 0


def test_a_pico_w_joins_a_network_that_has_only_wpa3_and_rejoins_it_at_the_first_attempt():
    twin = EmulatedTwin("mv210-202", "pico-w", "--baud", 115200, *FLAGS["pico-w"])
    twin.chip.network.wpa3_only = True
    twin.boot()
    assert twin.result("info")["joining"]
    assert twin.connect(wait_for_link(twin, seconds=13)).read(700) == [30]
    replug(twin)
    assert twin.connect(wait_for_link(twin, seconds=13)).read(700) == [30]
    assert twin.result("info")["errors"] == 0
