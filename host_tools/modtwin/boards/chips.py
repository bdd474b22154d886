"""What each chip's pins can do."""

from collections.abc import Mapping
from dataclasses import dataclass, field

FAST_INPUTS = 8  # the first inputs, which hardware counts


@dataclass(frozen=True)
class Uart:
    tx: tuple[int, ...] | None = None  # None: any pin
    rx: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Chip:
    name: str
    port: str  # the folder in firmware/ports, which is also MicroPython's sys.platform
    architecture: str  # for mpy-cross
    pin_prefix: str
    pins: frozenset[int]
    uarts: Mapping[int, Uart]
    images: Mapping[str | None, str]  # MicroPython's build for each network, the default first
    usb_ids: frozenset[tuple[int, int]]  # the vendors and products of its serial port
    reserved: Mapping[int, str] = field(default_factory=dict)  # each pin, and what uses it
    network_pins: Mapping[str | None, Mapping[int, str]] = field(default_factory=dict)
    input_only: frozenset[int] = frozenset()
    strapping: frozenset[int] = frozenset()  # at the wrong level, these keep it from starting
    high_at_reset: frozenset[int] = frozenset()  # pulled up, or driven, before any firmware runs
    adc_pins: tuple[int, ...] = ()  # that work beside Wi-Fi
    adc_span_mv: tuple[int, int] = (0, 3300)

    def pin_name(self, pin: int) -> str:
        return f"{self.pin_prefix}{pin}"


RP2040 = Chip(
    "rp2040",
    port="rp2",
    architecture="armv6m",
    pin_prefix="GP",
    pins=frozenset(range(30)),
    uarts={0: Uart((0, 12, 16, 28), (1, 13, 17, 29)), 1: Uart((4, 8, 20, 24), (5, 9, 21, 25))},
    images={None: "RPI_PICO", "wifi": "RPI_PICO_W", "w5500": "W5500_EVB_PICO"},
    usb_ids=frozenset({(0x2E8A, 0x0005)}),
    adc_pins=(26, 27, 28, 29),
    network_pins={
        "wifi": dict.fromkeys((23, 24, 25, 29), "the Wi-Fi chip"),
        "w5500": dict.fromkeys(range(16, 22), "the W5500"),
    },
)
ESP32 = Chip(
    "esp32",
    port="esp32",
    architecture="xtensawin",
    pin_prefix="GPIO",
    pins=frozenset(range(40)) - {20, 24, 28, 29, 30, 31},
    uarts={1: Uart(), 2: Uart()},
    images={"wifi": "ESP32_GENERIC", None: "ESP32_GENERIC"},
    # The bridges on DevKits: CP210x, CH340, CH9102, FT232R and FT231X.
    usb_ids=frozenset(
        {(0x10C4, 0xEA60), (0x1A86, 0x7523), (0x1A86, 0x55D4), (0x0403, 0x6001), (0x0403, 0x6015)}
    ),
    reserved=dict.fromkeys((1, 3), "USB (UART 0)") | dict.fromkeys(range(6, 12), "the flash"),
    input_only=frozenset(range(34, 40)),
    strapping=frozenset((0, 12)),
    high_at_reset=frozenset((0, 5, 14, 15)),
    adc_pins=tuple(range(32, 40)),
    adc_span_mv=(150, 3100),
)
CHIPS = {chip.name: chip for chip in (RP2040, ESP32)}
