"""akYtec MV210 digital input modules. docs/devices/mv210.md says what is known and assumed."""

from compat import TYPE_CHECKING, const
from devices import Device
from devices.mv210.log import Log, parse_cipher
from devices.mv210.network import NETWORK_SETTINGS, NetworkSettings
from devices.mv210.rtc import RealTimeClock
from devices.mv210.saved import SavedRegisters
from inputs import ENCODER, ENCODER_PAIRS, FAST_INPUTS, PLAIN
from inputs.bank import InputBank
from modbus import dialect
from world.parsers import Decimal, Whole, flag

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image
    from ports.interface import Port
    from storage.file_store import FileStore

_GATES_MS = (10, 100, 1000, 10_000)
_DEFAULT_GATE = const(2)  # a channel's own
_BATTERY_LOW_MV = const(2000)
_MAX_SAFE_STATE_TIMEOUT_MS = const(60_000)
_RESET_PRESS_MS = const(12_000)
_LAST_SECOND = 0xFFFF_FFFF  # of the clock, which then wraps

# Table 5.1: on and off, in ms.
_BLINKS = {"off": (0, 0), "battery": (200, 2800), "safe_state": (100, 400), "hardware": (900, 100)}


class Mv210(Device):
    dialect = dialect.Dialect(
        functions=(3, 4, 6, 16, 20, 21),
        one_map=True,
        any_tcp_unit=False,
        connections=4,
        max_file_records=0x7A,
        codes={
            dialect.MALFORMED: dialect.SILENCE,
            dialect.WRONG_BYTE_COUNT: dialect.SILENCE,
            # Table 5.8
            dialect.TOO_MANY: dialect.ILLEGAL_ADDRESS,
            dialect.PART_OF_VALUE: dialect.ILLEGAL_VALUE,
            # Table 5.9
            dialect.FILE_BYTE_COUNT: dialect.ILLEGAL_FUNCTION,
            dialect.FILE_STARTS_PAST_END: dialect.ILLEGAL_VALUE,
            dialect.FILE_RUNS_PAST_END: dialect.DEVICE_FAILURE,
            dialect.FILE_TOO_MUCH: dialect.DEVICE_FAILURE,
            dialect.FILE_RECORD_NUMBER: dialect.DEVICE_FAILURE,
            dialect.NO_FILE_TO_WRITE: dialect.DEVICE_FAILURE,
        },
    )

    def __init__(self, image: "Image", port: "Port", inputs: int, additional_modes: bool) -> None:
        self.files = self._log = Log(image, inputs, port.records_per_tick)
        super().__init__(image, port)
        self.hardware_fault = 0
        self._since_request_ms = 0
        self._reset_at_start = False
        self._saved = SavedRegisters(image)
        self._mark = (0, "", "", False, 0)
        self._network = NetworkSettings(image)
        self._rtc = RealTimeClock(image, port.unix_time())
        self._fast_inputs = FAST_INPUTS if additional_modes else 0
        self._inputs = InputBank(port, image, inputs, "counter1", "input_mask")
        self._first_reset = image.index("reset1")

        settings = [("debounce1", inputs)]
        if additional_modes:
            settings += [("mode1", FAST_INPUTS), ("gate1", FAST_INPUTS)]
        for name, count in settings:
            image.watchers.add(image.index(name), count, self._apply_settings, repeats=False)
        image.watch("counter1", self._counter_written, inputs)
        image.watch("reset1", self._reset_written, inputs)
        self._inputs.declare(self.world)
        self._log.declare(self.world)
        self.world.attributes(self, hardware_fault=flag)
        self.world.value("fault_led", self.fault_led)
        self.world.action("press", lambda seconds: self._press(seconds), seconds=Decimal(0, 3600))

    def power_up(self) -> None:
        if self._reset_at_start:
            self.factory_reset()
        super().power_up()
        self.address = self._network.start()
        for index, channel in enumerate(self._inputs.channels):
            self._apply_settings(index)
            # An input that is closed at the start has made no edge, also behind its filter.
            if self._register("debounce1", index):
                channel.signal.level = self._inputs.level(index)
            channel.signal.edges = 0
            if channel.mode != PLAIN:  # only plain counters are non-volatile
                self._inputs.reset(index)
        self._rtc.power_up()
        self._log.power_up()
        self._since_request_ms = 0
        self._inputs.scan(0)

    def factory_reset(self) -> None:
        self._reset_at_start = False
        self._log.password = ""
        kept = [(name, self.image[name]) for name in NETWORK_SETTINGS]
        super().factory_reset()
        for name, value in kept:
            self.image[name] = value

    def tick(self, elapsed_ms: int) -> None:
        left_ms = elapsed_ms
        while True:
            step_ms = self._log.next_step_ms(left_ms)
            self._inputs.scan(step_ms)
            self._rtc.tick(step_ms)
            self._log.tick(step_ms)
            left_ms -= step_ms
            if not left_ms:
                break
        if self.slave.was_polled():
            self._since_request_ms = 0
        else:
            waited_ms = self._since_request_ms + elapsed_ms
            self._since_request_ms = min(waited_ms, _MAX_SAFE_STATE_TIMEOUT_MS)

    def fault_led(self) -> str:
        if self.hardware_fault or self.storage_fault:
            return "hardware"
        if 0 < 1000 * self.image["safe_state_timeout"] <= self._since_request_ms:
            return "safe_state"
        return "battery" if self.image["battery_mv"] < _BATTERY_LOW_MV else "off"

    def fault_blink(self) -> tuple[int, int]:
        return _BLINKS[self.fault_led()]

    def button_pressed(self, held_ms: int) -> None:
        if held_ms > _RESET_PRESS_MS:
            self._reset_at_start = True
        elif self._network.request_dhcp():
            self.address = None

    def store_address(self, address: tuple[str, ...] | None) -> None:
        self._network.store(address)

    def got_address(self, ip_address: str, mask: str, gateway: str) -> None:
        self._network.show_current((ip_address, mask, gateway))

    def mount(self, store: "FileStore") -> None:
        self._log.mount(store)

    def kept(self) -> "dict[str, Any]":
        return dict(
            self._saved.kept(),
            time=self.image["time"],
            password=self._log.password,
            archive_cipher=self._log.archive_cipher,
            reset_at_start=self._reset_at_start,
        )

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """Restore the state. The checks come first, so that a refused state leaves no password."""
        password = self._log.parse_password(kept["password"])
        archive_cipher = parse_cipher(kept["archive_cipher"])
        reset_at_start = flag(kept["reset_at_start"]) == 1
        time = Whole(0, _LAST_SECOND)(kept["time"]) + off_seconds & _LAST_SECOND
        if "registers" in kept:  # format 1
            super().restore(kept, off_seconds)
        else:
            self._saved.restore(kept)
        self._log.password, self._log.archive_cipher = password, archive_cipher
        self._reset_at_start = reset_at_start
        self._rtc.set(time)
        counts = [self._register("counter1", index) for index in range(len(self._inputs.channels))]
        for index, count in enumerate(counts):
            if index < self._fast_inputs:
                self._apply_settings(index)  # so that the start knows whose value is not kept
            self._inputs.preset(index, count)

    def settings_mark(self) -> object:
        """Return the same tuple until a setting changes, so that a check allocates nothing."""
        log, mark = self._log, self._mark
        if (
            self._saved.settings_changed()
            or mark[1] != log.password
            or mark[2] != log.archive_cipher
            or mark[3] != self._reset_at_start
            or mark[4] != self._rtc.times_set
        ):
            self._mark = (
                mark[0] + 1,
                log.password,
                log.archive_cipher,
                self._reset_at_start,
                self._rtc.times_set,
            )
        return self._mark

    def flush(self) -> None:
        self._log.flush()

    def flush_soon(self) -> None:
        self._log.flush_soon()

    def _press(self, duration_us: int) -> None:
        self.button_pressed(duration_us // 1000)

    # Watchers of the inputs' registers. Inputs count from 0.

    def _apply_settings(self, index: int) -> None:
        for member in self._pair(index):
            mode, gate = PLAIN, _DEFAULT_GATE
            if member < self._fast_inputs:
                modes = [self._register("mode1", other) for other in self._pair(member)]
                mode = ENCODER if ENCODER in modes else self._register("mode1", member)
                gate = self._register("gate1", member)
            debounce = self._register("debounce1", member) == 1
            self._inputs.configure(member, mode, debounce, _GATES_MS[gate])

    def _reset_written(self, index: int) -> None:
        register = self._first_reset + index
        if self.image[register] == 0:
            self.image[register] = 1
            for member in self._sharing_value(index):
                self._inputs.reset(member)

    def _counter_written(self, index: int) -> None:
        value = self._register("counter1", index)
        for member in self._sharing_value(index):
            self._inputs.preset(member, value)

    def _register(self, first: str, index: int) -> int:
        """Return the value of an input's register. `first` is the name of DI1's."""
        value: int = self.image[self.image.index(first) + index]
        return value

    def _pair(self, index: int) -> tuple[int, ...]:
        """Return the input, with the other one that an encoder would take."""
        return (index & ~1, index | 1) if index & ~1 in ENCODER_PAIRS else (index,)

    def _sharing_value(self, index: int) -> tuple[int, ...]:
        return self._pair(index) if self._inputs.channels[index].mode == ENCODER else (index,)
