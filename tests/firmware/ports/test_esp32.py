"""The ESP32 port, through Modbus and the console. No chip is involved: see tests/support/esp32."""

from contextlib import closing
from dataclasses import replace

import pytest

from modtwin.boards.catalog import find_board
from tests.support import needs_micropython
from tests.support.esp32 import Esp32
from tests.support.wires import ascii_frame, rtu_frame, tcp_frame, write_request

pytestmark = needs_micropython

MASK, MODE, DEBOUNCE, GATE, COUNTER = 51, 64, 96, 128, 160  # the MV210's registers
PLAIN, COUNT, PERIOD, FREQUENCY, ENCODER = range(5)
BOARD = find_board("esp32")
ALL = range(1, len(BOARD.inputs) + 1)

either_polarity = pytest.mark.parametrize("active_low", [True, False])


@pytest.fixture
def plug(tmp_path, cleanup):
    """Returns a chip that has not run yet."""

    def plug(board=BOARD, **changes):
        chip = Esp32.flashed(tmp_path, "mv210-202", board, **changes)
        return cleanup.enter_context(closing(chip))

    return plug


@pytest.fixture
def boot(plug, cleanup):
    def check(chip):
        assert not chip.news["watchdog_fired"]
        assert chip.news["ended"] or chip.control("info")["result"]["errors"] == 0

    def boot(active_low=True, **changes):
        chip = plug(replace(BOARD, active_low=active_low), **changes)
        chip.run(20)
        cleanup.callback(check, chip)
        return chip

    return boot


def values(chip, numbers):
    return [chip.read_long(COUNTER + 2 * (number - 1)) for number in numbers]


@either_polarity
def test_every_input_counts_1_ms_pulses_at_400_hz(boot, active_low):
    chip = boot(active_low)
    for number in ALL:
        chip.pulse(number, 500 + number, 1000, 1500, delay_us=41 * number)
    chip.run(1320)  # past the end of the ring, and the wrap of the ticks
    assert values(chip, ALL) == [500 + number for number in ALL]


@either_polarity
def test_an_input_counts_as_it_closes(boot, active_low):
    chip = boot(active_low)
    chip.hold(1, True)
    chip.hold(9, True)
    chip.run(30)
    assert (chip.read_long(MASK), values(chip, [1, 2, 9])) == (0x101, [1, 0, 1])


def test_an_input_that_is_closed_at_power_up_has_not_counted(plug):
    chip = plug()
    chip.hold(1, True)
    chip.hold(9, True)
    chip.run(50)
    assert (chip.read_long(MASK), values(chip, [1, 9])) == (0x101, [0, 0])


def test_gpio_32_to_39_each_have_their_own_bit(plug):
    chip = plug(replace(BOARD, inputs=(*BOARD.inputs[:8], *range(32, 40))))
    for number in range(9, 17):
        chip.hold(number, False)
    chip.run(20)
    for number in range(9, 17):
        chip.pulse(number, number, 1000, 1500)
    chip.run(70)
    assert values(chip, range(1, 17)) == [0] * 8 + list(range(9, 17))


@pytest.mark.parametrize("number", [1, 9])
def test_debounce_counts_a_bouncing_contact_once(boot, number):
    chip = boot()
    chip.write(DEBOUNCE + number - 1, 1)
    bounce = [(True, 1000), (False, 1000)] * 3
    chip.wave(number, [*bounce, (True, 20_000), *bounce, (False, 20_000)], 4)
    chip.run(240)
    assert values(chip, [number]) == [4]


def test_switching_debounce_on_keeps_the_latest_pulses(boot):
    chip = boot()
    chip.pulse(1, 7, 50, 50)
    chip.write(DEBOUNCE, 1)
    chip.run(20)
    assert values(chip, [1]) == [7]


def test_100_khz_is_counted_through_overflows_and_a_flash_erase(boot):
    chip = boot()
    chip.write(MODE, COUNT)
    chip.pulse(1, 70_000, 5, 5)
    chip.pulse(2, 200, 1000, 1500)  # a plain counter
    chip.do("stall", 20_000, 400_000)
    chip.run(600)
    seen = [values(chip, [1])[0] for _ in range(15)]
    assert seen == sorted(seen)
    chip.run(100)
    assert values(chip, [1, 2]) == [70_000, 200]


def test_a_period_stays_true_across_a_pause(boot):
    chip = boot()
    chip.write(MODE, PERIOD)
    chip.pulse(1, 2, 10_000, 590_000)
    chip.do("stall", 100_000, 400_000)
    chip.run(640)
    assert values(chip, [1]) == [600]


def test_frequency(boot):
    chip = boot()
    chip.write(GATE, 1)  # 100 ms
    chip.write(MODE, FREQUENCY)
    chip.pulse(1, 4000, 50, 50)
    chip.run(250)
    assert values(chip, [1]) == [pytest.approx(10_000, abs=20)]


@either_polarity
@pytest.mark.parametrize("number", [3, 5, 7])
def test_a_pair_changes_between_counters_and_an_encoder(boot, active_low, number):
    chip, pair = boot(active_low), [number, number + 1]
    for _ in range(2):
        chip.write(MODE + number - 1, ENCODER)
        chip.turn(number, 30, 100)
        chip.run(20)
        chip.turn(number, -12, 100)
        chip.run(20)
        for line in pair:  # chatter
            chip.pulse(line, 50, 20, 20)
            chip.run(20)
        assert values(chip, pair) == [18, 18]

        chip.write(MODE + number - 1, PLAIN)
        chip.pulse(number, 3, 1000, 1000)
        chip.pulse(number + 1, 5, 1000, 1000)
        chip.run(30)
        assert (chip.read_long(MASK), values(chip, pair)) == (0, [3, 5])


def test_an_encoder_passes_the_overflow_both_ways(boot):
    chip = boot()
    chip.write(MODE + 2, ENCODER)
    for cycles, position in ((9000, 9000), (-18_000, 2**32 - 9000)):
        chip.turn(3, cycles, 3)
        chip.run(240)
        assert values(chip, [3]) == [position]


@pytest.mark.parametrize("de_active_low", [False, True])
@pytest.mark.parametrize(("baud", "gap_us"), [(1200, 32_083), (19200, 2005), (115200, 1750)])
def test_the_driver_is_enabled_for_just_the_reply(boot, baud, gap_us, de_active_low):
    chip = boot(baud=baud, de_active_low=de_active_low)
    chip.do("watch", BOARD.serial.de)
    chip.do("serial", rtu_frame("03 00a0 0010").hex())
    asked = chip.news["now"] + 8 * (10_000_000 // baud)
    news = chip.run(60 + 500_000 / baud)
    [(start, end, digits)] = news["serial"]
    [(on, sending), (off, _)] = news["changes"]
    assert bytes.fromhex(digits) == rtu_frame(b"\x03\x20" + bytes(32))
    assert sending == (not de_active_low)
    assert asked + gap_us <= on <= start < asked + gap_us + 2000
    assert end + 200 <= off < end + 400  # the UART's driver may start that much late


def test_the_driver_is_released_on_time_while_the_processor_is_stopped(boot):
    chip = boot()
    chip.do("watch", BOARD.serial.de)
    chip.do("serial", rtu_frame("03 00a0 0028").hex())
    chip.do("stall", 6000, 11_000)  # a garbage collection, over the end of the reply
    news = chip.run(30)
    [(_, end, _)], [_, (off, _)] = news["serial"], news["changes"]
    assert end <= off < end + 400


@pytest.mark.parametrize("baud", [9600, 115200])
def test_the_longest_rtu_request_is_one_frame(boot, baud):
    assert boot(baud=baud).exception(write_request(0x8000, *range(123))) == 2


def test_the_longest_ascii_request_is_one_frame(boot):
    chip = boot(mode="ascii", format="7E1")
    chip.do("serial", ascii_frame(write_request(0x8000, *range(123))).hex())
    [(_, _, digits)] = chip.run(70)["serial"]
    assert bytes.fromhex(digits) == ascii_frame("90 02")


@pytest.mark.parametrize(
    ("changes", "address"),
    [
        ({}, "192.168.1.99"),
        ({"ip": "dhcp"}, "192.0.2.7"),
        ({"ip": "192.0.2.5/24"}, "192.0.2.5"),
    ],
    ids=["factory", "dhcp", "no gateway"],
)
def test_modbus_tcp_over_wifi(plug, changes, address):
    chip = plug(ssid="bench", **changes)
    chip.run(450)
    assert chip.control("info")["result"].get("tcp") == f"{address}:502"
    chip.do("tcp", tcp_frame("03 0033 0002").hex())
    assert bytes.fromhex(chip.run(2)["tcp"]) == tcp_frame("03 04 0000 0000")


def test_it_leaves_the_network_that_it_tried_before_a_soft_reset(plug):
    chip = plug(ssid="bench")
    chip.do("left_trying", "a mistyped name")
    chip.run(450)
    assert chip.control("info")["result"]["tcp"] == "192.168.1.99:502"


@either_polarity
def test_the_selftest_passes_and_leaves_no_trace(boot, active_low):
    chip = boot(active_low)
    results = chip.control("selftest")["result"]
    assert [result for result in results if not result["passed"]] == []
    assert {"encoder", "frequency", "period", "debounce"} <= {result["mode"] for result in results}
    assert not set(dict(chip.news["outputs"])) & set(BOARD.inputs)
    chip.pulse(3, 2, 1000, 1000)
    chip.run(30)
    assert values(chip, ALL) == [2 * (number == 3) for number in ALL]


def test_the_selftest_skips_a_pin_that_is_only_an_input(plug):
    chip = plug(replace(BOARD, inputs=(18, 34)))
    chip.hold(2, False)
    results = chip.control("selftest")["result"]
    assert {(result["input"], result["passed"]) for result in results} == {(1, True), (2, None)}


@pytest.mark.parametrize("where", ["loop", "callback"])
def test_ctrl_c_leaves_a_quiet_chip_for_mpremote(boot, where):
    chip = boot()
    chip.do("ctrl_c", where)
    assert chip.run(20)["ended"]
    a_day_later = chip.run(24 * 3600 * 1000)
    assert (a_day_later["running"], a_day_later["watchdog_fired"]) == (0, False)


@pytest.mark.parametrize("where", ["loop", "callback"])
def test_ctrl_c_loses_no_count(boot, where):
    chip = boot()
    chip.pulse(9, 3, 2000, 2000)
    chip.run(30)
    chip.do("ctrl_c", where)
    assert chip.run(20)["ended"]
    assert values(boot(), [9]) == [3]


def test_the_watchdog_fires_only_once_the_loop_hangs(plug):
    chip = plug()
    assert not chip.run(6000)["watchdog_fired"]
    chip.do("stall", 0, 12_000_000)  # as littlefs may, with hundreds of log files
    assert not chip.run(12_100)["watchdog_fired"]
    chip.do("stall", 0, 31_000_000)
    assert chip.run(31_100)["watchdog_fired"]


@pytest.mark.parametrize(("good", "bad"), [('"uart": 2', '"uart": 7'), ("[18,", "[24,")])
def test_a_bad_configuration_lights_the_led_and_says_why(plug, tmp_path, good, bad):
    chip, file = plug(), tmp_path / "config.json"
    text = " ".join(file.read_text().split()).replace("[ ", "[")
    assert good in text
    file.write_text(text.replace(good, bad))
    assert "ValueError" in chip.control("info")["result"]["failure"]
    assert dict(chip.news["outputs"])[BOARD.led] == 1


@pytest.mark.parametrize(("efuses", "mhz"), [(0xA000, 240), (0xB000, 160), (0x8000, 160)])
def test_it_runs_at_240_mhz_if_its_efuses_rate_it_so(plug, efuses, mhz):
    """Bit 13 is CHIP_CPU_FREQ_RATED, and bit 12 CHIP_CPU_FREQ_LOW."""
    chip = plug()
    chip.do("efuses", efuses)
    assert chip.run(20)["cpu_hz"] == mhz * 1_000_000


def test_memory_reports_esp_idfs_heap(boot):
    memory = boot().control("memory")["result"]
    assert (memory["idf_free"], memory["idf_largest_block"]) == (20_300, 18_000)


def test_a_long_control_reply_loses_no_sampled_pulse(boot):
    chip = boot()
    chip.pulse(9, 100, 1000, 1500)
    assert len(chip.control("names")["result"]) == 100  # over 1 kB, and so 100 ms
    chip.run(260)
    assert values(chip, [9]) == [100]
    assert chip.control("info")["result"]["input_gaps"] == 0


def test_each_pause_in_the_sampling_is_counted(boot):
    chip = boot()
    for delay_us, pause_us in ((1000, 300), (10_000, 4000), (20_000, 45_000), (100_000, 400_000)):
        chip.do("stall", delay_us, pause_us)
    chip.run(600)
    assert chip.control("info")["result"]["input_gaps"] == 3  # the first can hide no 1 ms pulse


def test_a_poll_that_keeps_failing_restarts_the_board_once_and_then_says_why(plug):
    chip = plug()
    chip.run(20)
    chip.pulse(9, 3, 2000, 2000)
    chip.run(30)
    chip.do("break_poll")
    assert chip.run(100)["was_reset"]

    chip = plug()
    chip.run(20)
    [warning] = chip.control("info")["result"]["warnings"]
    assert "restarted itself, since its main loop has failed: OSError" in warning
    assert values(chip, [9]) == [3]
    chip.do("break_poll")
    assert not chip.run(100)["was_reset"]
    assert "its main loop has failed: OSError" in chip.control("info")["result"]["failure"]
    assert dict(chip.news["outputs"])[BOARD.led] == 1


def test_a_heap_that_keeps_the_memory_of_wifi_restarts_the_board_which_says_why(plug):
    chip = plug(ssid="lab", password="")
    chip.run(20)
    for has_grown, duration_ms in ((True, 3000), (False, 1100), (True, 18_000)):
        chip.do("grow_heap", has_grown)
        assert not chip.run(duration_ms)["was_reset"]
    assert chip.run(3000)["was_reset"]

    chip = plug(ssid="lab", password="")
    chip.run(20)
    [warning] = chip.control("info")["result"]["warnings"]
    assert "restarted itself, since its heap took the memory of Wi-Fi" in warning
