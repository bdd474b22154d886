"""Modbus TCP on the emulated W5500-EVB-Pico and Pico W. The network exists only in this process."""

import pytest

from tests.support.emulated import SECOND, WIFI, EmulatedTwin
from tests.support.wires import rtu_frame

FLAGS = {"w5500-evb-pico": [], "pico-w": [*WIFI, "--dhcp"]}


@pytest.fixture(scope="module", params=FLAGS)
def twin(request):
    """The first has the MV210's static address, and the second asks for one."""
    flags = ["--baud", 115200, "--rtu-over-tcp", 4001, *FLAGS[request.param]]
    twin = EmulatedTwin("mv210-202", request.param, *flags).boot()
    wait_for_link(twin)
    return twin


def wait_for_link(twin, up=True):
    for _ in range(60):
        if bool(where := twin.result("info")["tcp"]) == up:
            return where and where.partition(":")[0]
        twin.chip.run(SECOND / 4)
    pytest.fail("the link did not change")


def test_it_shows_the_address_that_it_has(twin):
    expected = twin.chip.network.guest_ip if twin.wiring["network"] == "wifi" else "192.168.1.99"
    assert wait_for_link(twin) == twin.get("current_ip_address") == expected


def test_four_masters_are_served_and_a_fifth_is_not(twin):
    masters = [twin.connect(wait_for_link(twin)) for _ in range(4)]
    twin.run_past(twin.pulse([1], 200, 3))
    masters[0].write(900, 77)
    assert [(master.read_long(160), master.read(900)) for master in masters] == [(3, [77])] * 4
    fifth = twin.connect(wait_for_link(twin)).connection
    twin.chip.until(lambda: fifth.closed, SECOND)
    fifth.close()
    assert [len(master.read(0xF000, 80)) for master in masters] == [80] * 4
    twin.chip.run(600_000)  # for the save: a SYN that it holds up is not sent again here
    for master in masters:
        master.connection.close()
    twin.chip.run(50_000)


def test_rtu_frames_are_served_on_a_port_of_their_own(twin):
    gateway = twin.chip.network.connect(wait_for_link(twin), 4001)
    twin.chip.until(lambda: gateway.established, 5 * SECOND)
    gateway.send(rtu_frame("03 02BC 0001"))
    twin.chip.until(lambda: gateway.received, SECOND)
    assert gateway.received == rtu_frame("03 02 001E")
    gateway.close()
    twin.chip.run(50_000)


def test_it_comes_back_after_the_link_drops_with_its_slots_free(twin):
    address = wait_for_link(twin)
    masters = [twin.connect(address) for _ in range(4)]
    assert [master.read(700) for master in masters] == [[30]] * 4
    twin.chip.network.link_up = False
    wait_for_link(twin, up=False)
    assert twin.read(700) == [30]
    twin.chip.network.link_up = True
    assert twin.connect(wait_for_link(twin)).read(700) == [30]
    assert twin.result("info")["errors"] == 0


def test_it_serves_and_counts_nothing_after_a_soft_reset(twin):
    """As after `flash` and `configure`. The DMA and the network's driver outlive one."""
    counters = twin.read(160, 40)
    assert "42" in twin.chip.exec("print(6 * 7)")
    twin.chip.usb.send(b"\x02\x04")
    master = twin.boot().connect(wait_for_link(twin))
    assert master.read(160, 40) == counters
    began = twin.chip.now_us
    assert [master.read(700) for _ in range(10)] == [[30]] * 10
    assert twin.chip.now_us - began < 450_000  # with no interrupt, each would take 64 ms
    assert twin.chip.resets == 0
