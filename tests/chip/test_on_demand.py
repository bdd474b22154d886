"""UDP, the reply time and the faults that load on demand, on the emulated Pico W."""

import pytest

from tests.support.emulated import SECOND, WIFI, EmulatedTwin
from tests.support.wires import tcp_frame


@pytest.fixture(scope="module")
def twin():
    flags = ["--baud", 115200, "--udp", 502, "--set", "modbus_reply_time=0", *WIFI, "--dhcp"]
    twin = EmulatedTwin("eilersen-5024g", "pico-w", *flags).boot()
    for _ in range(60):
        if twin.result("info").get("udp"):
            break
        twin.chip.run(SECOND / 4)
    yield twin
    assert twin.result("info")["errors"] == 0


def address(twin):
    return twin.result("info")["udp"].partition(":")[0]


def test_udp_is_answered_and_a_broken_datagram_is_not(twin):
    network, request = twin.chip.network, tcp_frame("10 0002 0002 04 0007 0008")
    for datagram in (request[:-1], request):
        network.send_datagram(address(twin), 502, datagram)
    twin.chip.until(lambda: network.datagrams, SECOND)
    assert network.datagrams == [tcp_frame("10 0002 0002")]
    assert twin.read(2, 2) == [7, 8]


def test_short_and_stale(twin):
    twin.write(2, 1, 2)
    twin.do("fault", kind="short", start=2, quantity=2, count=1)
    assert twin.ask("03 0002 0002") == bytes.fromhex("03 02 0001")
    twin.do("fault", kind="stale")
    twin.write(2, 3, 4)
    assert twin.read(2, 2) == [1, 2]
    twin.do("clear_faults")
    assert twin.read(2, 2) == [3, 4]


def test_the_reply_time_and_drip_take_their_time(twin):
    master = twin.connect(address(twin))

    def took_us():
        asked = twin.chip.now_us
        master.read(2)
        return twin.chip.now_us - asked

    twin.set(modbus_reply_time=0.1)
    assert 100_000 <= took_us() < 200_000
    twin.set(modbus_reply_time=0)
    twin.do("fault", kind="drip", seconds=0.02, count=1)
    assert took_us() >= 10 * 20_000
    master.connection.close()


def test_offline_refuses_connections_and_then_takes_them_again(twin):
    where = address(twin)
    old = twin.connect(where)
    twin.do("fault", kind="offline", seconds=3600)
    twin.chip.until(lambda: old.connection.closed, SECOND)
    old.connection.close()
    refused = twin.chip.network.connect(where)
    twin.chip.until(lambda: refused.closed, SECOND)
    assert not refused.established
    twin.do("clear_faults")
    assert twin.connect(where).exception("03 0002 0002") == 0
