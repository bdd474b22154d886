"""What each device does on the emulated RP2040 while the benchmark polls it."""

from bench.cycles import CYCLES, METER
from tests.support.emulated import SECOND, WIFI, EmulatedTwin
from tests.support.stored_settings import SETTINGS

SAVE_US = 600_000  # by then a changed setting has been saved
_LOG_FILES = 100  # an MV210's ring, from the factory
_LOG_INTERVAL_S = 10  # its shortest
_SLOW_CYCLE_US = 2500  # 400 Hz
_UPTIME = 0xF07B  # an MV210's register, in ms


class Workload:
    board = "pico-w"
    flags: tuple[str, ...] = WIFI
    gap_characters: float = 0  # if it is not the specification's
    worst_ms: float | None = None  # the target; the others have one for the 99th percentile

    def __init__(self, device: str, baud: int) -> None:
        self.twin = EmulatedTwin(device, self.board, "--baud", baud, *self.flags)
        self.read, self.change = CYCLES[device].read, SETTINGS[device].change

    def start(self) -> None:
        raise NotImplementedError

    def wait_for_log(self) -> bool:
        """Run until just before a log file is written. Return False if the device has no log."""
        return False

    def miscounted(self) -> int | None:
        """Return by how many pulses the counters are off, if the device has any."""
        return None


class _Counting(Workload):
    """All inputs at full rate, with a full ring of log files on the flash."""

    inputs, worst_ms = 20, 2
    # One interval's records then fill a file, which is too large to be kept in its folder's block.
    flags = (*WIFI, "--set", f"log_interval={_LOG_INTERVAL_S}", "--set", "log_file_size=550")

    def __init__(self, device: str, baud: int) -> None:
        self.twin = EmulatedTwin(device, self.board, "--baud", baud, *self.flags)
        self.read, self.change = f"03 00A0 {2 * self.inputs:04X}", SETTINGS["mv210-202"].change
        self._cycles = 0  # of the slow inputs so far
        files = {
            f"modtwin/state/{device}/log/{index // 8}/log-{index:03}": _log_file(index + 1)
            for index in range(_LOG_FILES)
        }
        self.twin.chip.add_files(files)

    def start(self) -> None:
        self._powered_up_us = self.twin.chip.now_us - 1000 * self.twin.read_long(_UPTIME)
        self.twin.write(64, *[1] * 8)
        self.twin.chip.run(SAVE_US)
        self._start_pulses()

    def wait_for_log(self) -> bool:
        self._stop_pulses()  # which makes the wait ten times quicker
        chip, interval_us = self.twin.chip, _LOG_INTERVAL_S * SECOND
        chip.run((self._powered_up_us - SECOND // 10 - chip.now_us) % interval_us)
        self._start_pulses()
        return True

    def miscounted(self) -> int:
        self._stop_pulses()
        words = self.twin.read(160, 2 * self.inputs)
        counts = [high << 16 | low for low, high in zip(words[::2], words[1::2], strict=True)]
        expected = [250 * self._cycles] * 8 + [self._cycles] * (self.inputs - 8)
        return sum(abs(count - wanted) for count, wanted in zip(counts, expected, strict=True))

    def _start_pulses(self) -> None:
        self._started_us = self.twin.chip.now_us
        self.twin.run_at_full_rate()

    def _stop_pulses(self) -> None:
        """Stop just after all inputs have opened."""
        chip = self.twin.chip
        cycles = int(chip.now_us - self._started_us) // _SLOW_CYCLE_US + 1
        chip.run(self._started_us + cycles * _SLOW_CYCLE_US + 1 - chip.now_us)
        chip.stop_playing()
        self.twin.run_past(self.twin.play(range(1, self.inputs + 1), 1, [0]), 60_000)
        self._cycles += cycles


class _CountingThirtyTwo(_Counting):
    board, inputs = "w5500-evb-pico-32", 32
    flags = _Counting.flags[len(WIFI) :]


class _Flowing(Workload):
    gap_characters = 4.75  # its manual's is 3.75, and the next one would show only at its end

    def start(self) -> None:
        self.twin.set(flow=3600)


class _Heating(Workload):
    def start(self) -> None:
        for channel in (0x1000, 0x2000, 0x3000):
            self.twin.write(channel, 0x2000)


class _Dosing(Workload):
    def start(self) -> None:
        self.twin.set(noise="0.05")
        self.twin.ask("10 0000 0007 0E 0203 0003 2328 0000 0004 0000 0000")  # up to 900 kg
        self.twin.chip.run(SAVE_US)


class _Metering(Workload):
    def start(self) -> None:
        self.twin.set(load=23)


def _log_file(serial: int) -> bytes:
    return b"mvl1" + serial.to_bytes(4, "little") + bytes(2048)


CASES: dict[str, type[Workload]] = {
    "mv210-202": _Counting,
    "mv210-212": _CountingThirtyTwo,
    "altosonic-v": _Flowing,
    "thyro-p-mc": _Heating,
    "eilersen-5024g": _Dosing,
    METER: _Metering,
}
