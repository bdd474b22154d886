"""`machine`, after MicroPython's ports/esp32 and the ESP-IDF drivers under it."""

from silicon import chip

_GPIOS = [gpio for gpio in range(40) if gpio not in (20, 24, 28, 29, 30, 31)]
_FLASH_PINS = 0xFC0


class Pin:
    IN, OUT = 1, 3
    PULL_DOWN, PULL_UP = 1, 2

    def __init__(self, gpio, *arguments, **options):
        if gpio not in _GPIOS:
            raise ValueError("invalid pin")
        self.gpio = gpio
        self.init(*arguments, **options)

    def init(self, mode=None, pull=-1, *, value=None):
        if mode is not None:
            chip.modulated.pop(self.gpio, None)
        if mode == Pin.OUT:
            if self.gpio >= 34:
                raise ValueError("pin can only be input")
            chip.outputs[self.gpio] = int(bool(value))
        elif mode == Pin.IN:
            chip.outputs.pop(self.gpio, None)
        if pull != -1 and self.gpio < 34:  # the others have no resistors
            chip.pulls[self.gpio] = int(pull == Pin.PULL_UP)
        chip.settle(self.gpio)

    def __call__(self, *value):
        if not value:
            return chip.level(self.gpio)
        if self.gpio in chip.outputs:
            chip.outputs[self.gpio] = int(bool(value[0]))
            chip.settle(self.gpio)
        return None


class ADC:
    """ADC1, which Wi-Fi leaves alone. At 11 dB its calibrated readings end short of the rails."""

    ATTN_11DB = 3

    def __init__(self, pin, *, atten):
        assert (pin.gpio >= 32, atten) == (True, ADC.ATTN_11DB), "the others are not modelled"
        self._gpio = pin.gpio

    def read_uv(self):
        return 1000 * min(max(chip.millivolts.get(self._gpio, 0), 142), 3130)


class PWM:
    """A high-speed channel. It makes no edges. Channels of one frequency share one of 4 timers."""

    timers = [None] * 4  # the frequency of each
    channels = []

    def __init__(self, pin, *, freq, duty_u16):
        self._timer = None
        self.freq(freq)
        self.duty_u16(duty_u16)
        PWM.channels.append(self)
        chip.modulated[pin.gpio] = self

    def freq(self, hertz):
        if not 1 <= hertz <= 40_000_000:
            raise ValueError("frequency must be from 1Hz to 40MHz")
        if hertz in PWM.timers:
            self._timer = PWM.timers.index(hertz)  # MicroPython does not free the one that it had
        elif self._timer is None or self._shares_its_timer():
            self._timer = PWM.timers.index(None)
        PWM.timers[self._timer] = self.hertz = hertz

    def duty_u16(self, duty):
        if not 0 <= duty <= 65535:
            raise ValueError("duty_u16 must be from 0 to 65536")
        self.duty = duty

    def deinit(self):
        if not self._shares_its_timer():
            PWM.timers[self._timer] = None
        PWM.channels.remove(self)

    def _shares_its_timer(self):
        return any(each is not self and each._timer == self._timer for each in PWM.channels)


class _Memory:
    def __getitem__(self, address):
        flash_traffic = chip.now * 37 & _FLASH_PINS
        low = chip.levels & 0xFFFFFFFF | flash_traffic
        if address == 0x3FF5A00C:
            return chip.efuse_word_3
        status = min(console_fifo(), 128) << 16
        return {0x3FF4403C: low, 0x3FF44040: chip.levels >> 32, 0x3FF4001C: status}[address]


mem32 = _Memory()
cpu_hz = 160_000_000
_console_idle_at = 0


def freq(hertz):
    global cpu_hz
    cpu_hz = hertz


class Reset(BaseException):
    pass


def reset():
    raise Reset


def console_fifo():
    """How many bytes UART 0 has yet to send, at 115200 baud."""
    return max(0, _console_idle_at - chip.now + 86) // 87


def fill_console_fifo(count):
    global _console_idle_at
    _console_idle_at = max(_console_idle_at, chip.now) + 87 * count


class Timer:
    ONE_SHOT, PERIODIC = 0, 1
    running = {}

    def __init__(self, number):
        if not 0 <= number < 4:
            raise ValueError("invalid Timer number")
        self._number = number

    def init(self, *, mode=PERIODIC, callback=None, period=0xFFFFFFFF, tick_hz=1000):
        period_us = period * 1_000_000 // tick_hz

        def alarm():
            if Timer.running.get(self._number) is alarm:
                chip.schedule(callback, self)
                chip.notified = True
                if mode == Timer.PERIODIC:
                    chip.at(chip.now + period_us, alarm)

        Timer.running[self._number] = alarm
        chip.at(chip.now + period_us, alarm)

    def deinit(self):
        Timer.running.pop(self._number, None)


class WDT:
    """There is one, and nothing stops it."""

    timeout_us = None
    fed = 0
    fired = False

    def __init__(self, id=0, timeout=5000):
        if timeout <= 0:
            raise ValueError("WDT timeout too short")
        self.feed()
        WDT.timeout_us = (4 * timeout & 0xFFFFFFFF) * 250  # its last stage, in a 32-bit register

    def feed(self):
        WDT.fired = WDT.has_fired()
        WDT.fed = chip.now

    @staticmethod
    def has_fired():
        return WDT.fired or bool(WDT.timeout_us and chip.now - WDT.fed > WDT.timeout_us)


class _Pcnt:
    """16 bits that go back to 0 at a limit, and one flag for each limit until a callback runs."""

    _LIMIT = 32_000
    _INSTANCES = {}  # `deinit` leaves a unit in here
    running = set()

    def __init__(self, unit, pins, filter_ns):
        if not 0 <= unit < 8:
            raise ValueError("invalid id")
        if not isinstance(self._INSTANCES.setdefault(unit, self), type(self)):
            raise ValueError("PCNT in use")
        assert filter_ns < 5000, "it would not pass 100 kHz"
        self._unit = unit
        self._gpios = [pin.gpio for pin in pins]
        self._count = self._carried = 0
        self._flags = set()
        for pin in pins:
            pin.init(Pin.IN, Pin.PULL_UP)
        for gpio in self._gpios:
            chip.watchers.setdefault(gpio, []).append(self)
        _Pcnt.running.add(unit)

    def deinit(self):
        for gpio in self._gpios:
            chip.watchers[gpio].remove(self)
        self._gpios = []
        _Pcnt.running.discard(self._unit)

    def value(self, value=None):
        if not self._gpios:
            raise RuntimeError("not initialised")
        self._carry(None)
        total = self._carried + self._count
        if value is not None:
            self._carried = value - self._count
        return total

    def _step(self, by):
        self._count += by
        if abs(self._count) == self._LIMIT:
            self._flags.add(self._count)
            self._count = 0
            chip.schedule(self._carry, None)

    def _carry(self, _):
        if self._flags:
            self._carried += min(self._flags)
            self._flags.clear()


class Counter(_Pcnt):
    RISING, FALLING = 1, 2

    def __init__(self, unit, src, edge=RISING, *, filter_ns=0):
        super().__init__(unit, [src], filter_ns)
        self._edge = edge

    def __call__(self, gpio, level):
        if self._edge & (Counter.RISING if level else Counter.FALLING):
            self._step(1)


class Encoder(_Pcnt):
    def __init__(self, unit, phase_a, phase_b, phases=1, *, filter_ns=0):
        assert phases == 4, "the others are not modelled"
        super().__init__(unit, [phase_a, phase_b], filter_ns)

    def __call__(self, gpio, level):
        a, b = self._gpios
        if gpio == a:
            self._step(-1 if level == chip.level(b) else 1)
        else:
            self._step(1 if level == chip.level(a) else -1)


class UART:
    """Bytes are handed over one by one only while `timeout_char` is under a character's time."""

    wired = None

    def __init__(self, number, baudrate, bits=8, parity=None, stop=1, *, tx, rx, **options):
        if not 0 <= number < 3:
            raise ValueError(f"UART({number}) does not exist")
        assert set(options) <= {"txbuf", "rxbuf", "timeout", "timeout_char"}
        self.character_us = (1 + bits + (parity is not None) + stop) * 1_000_000 // baudrate
        self.sent = []  # start, end and bytes
        self._threshold = 1 if options.get("timeout_char", 0) <= 12_000 // baudrate else 120
        self._room = options.get("rxbuf", 256)
        self._fifo = self._buffer = b""
        self._idle_at = 0
        UART.wired = self

    def arrive(self, byte, last):
        self._fifo += bytes([byte])
        if last or len(self._fifo) >= self._threshold:
            self._buffer, self._fifo = (self._buffer + self._fifo)[: self._room], b""

    def any(self):
        return len(self._buffer)

    def readinto(self, buffer, count):
        data, self._buffer = self._buffer[:count], self._buffer[count:]
        buffer[: len(data)] = data
        return len(data) or None

    def write(self, data, count):
        start = max(chip.now, self._idle_at)
        self._idle_at = start + count * self.character_us
        self.sent.append((start, self._idle_at, bytes(data[:count]).hex()))
        return count

    def txdone(self):
        return chip.now >= self._idle_at
