"""A board's pin assignment, checked against what its chip can do."""

from dataclasses import asdict, dataclass
from typing import Any

from modtwin.boards.chips import CHIPS, FAST_INPUTS, RP2040, Chip
from modtwin.boards.headers import Header
from modtwin.errors import ModtwinError

_STATE_MACHINES = 7  # of the RP2040's eight, one samples the slow inputs; Wi-Fi takes another
_OUTPUTS = ("serial.tx", "serial.de", "led")
_SHIFT_PINS = ("load", "clock", "data")
_SAMPLE_BITS = 32


@dataclass(frozen=True)
class SerialPins:
    uart: int
    tx: int
    rx: int
    de: int | None = None  # None: the transceiver switches direction by itself
    de_active_low: bool = False


@dataclass(frozen=True)
class ShiftRegister:
    """A chain of 74HC165s. The first bit out is the first input after the direct ones."""

    load: int
    clock: int
    data: int
    inputs: int


@dataclass(frozen=True)
class Board:
    name: str
    title: str
    chip: Chip
    network: str | None
    inputs: tuple[int, ...]
    active_low: bool
    serial: SerialPins
    button: int | None = None
    led: int | None = None
    shift_register: ShiftRegister | None = None
    header: Header | None = None  # None: the positions of its pins are not known

    def __post_init__(self) -> None:
        users: dict[int, str] = {}
        for use, pin in self.uses().items():
            if pin in users:
                raise ModtwinError(
                    f"{self.chip.pin_name(pin)} is used twice, for {users[pin]} and {use}; "
                    "move one of them"
                )
            users[pin] = use
            if problem := self._problem(use, pin):
                raise ModtwinError(f"{self.chip.pin_name(pin)}, for {use}, {problem}")
        self._check_uart()
        if self.chip is RP2040:
            self._check_fast_inputs()
        if self.shift_register:
            self._check_shift_register(self.shift_register.inputs)

    @property
    def image(self) -> str:
        """The name of the MicroPython build for this board."""
        return self.chip.images[self.network]

    def uses(self) -> dict[str, int]:
        """Return the pin of each input, and of each other function that has one."""
        pins = {
            **{f"DI{number}": pin for number, pin in enumerate(self.inputs, 1)},
            "serial.tx": self.serial.tx,
            "serial.rx": self.serial.rx,
            "serial.de": self.serial.de,
            "button": self.button,
            "led": self.led,
        }
        if shift := self.shift_register:
            pins |= {f"shift_register.{key}": getattr(shift, key) for key in _SHIFT_PINS}
        return {use: pin for use, pin in pins.items() if pin is not None}

    def reserved(self) -> dict[int, str]:
        return {**self.chip.reserved, **self.chip.network_pins.get(self.network, {})}

    def for_firmware(self) -> dict[str, object]:
        shift = {"shift_register": asdict(self.shift_register)} if self.shift_register else {}
        return {
            **shift,
            "name": self.name,
            "chip": self.chip.name,
            "inputs": list(self.inputs),
            "active_low": self.active_low,
            "button": self.button,
            "led": self.led,
            "network": self.network,
        }

    @classmethod
    def from_firmware(cls, board: dict[str, Any], serial: dict[str, Any]) -> "Board":
        """Rebuild a board from its config.json. This is the reverse of `for_firmware`."""
        return cls(
            board["name"],
            board["name"],
            CHIPS[board["chip"]],
            board["network"],
            tuple(board["inputs"]),
            board["active_low"],
            SerialPins(**serial),
            board["button"],
            board["led"],
            ShiftRegister(**board["shift_register"]) if "shift_register" in board else None,
        )

    def _problem(self, use: str, pin: int) -> str | None:
        chip = self.chip
        if pin not in chip.pins:
            return f"does not exist; the {chip.name.upper()} has {_ranges(chip.pins)}"
        if pin in self.reserved():
            return f"is reserved for {self.reserved()[pin]}; choose another"
        if use in _OUTPUTS and pin in chip.input_only:
            return "can only be an input; choose another"
        if (use.startswith("DI") or use == "serial.rx") and pin in chip.strapping:
            return "is a strapping pin, whose level can keep the chip from starting; choose another"
        return None

    def _check_uart(self) -> None:
        number = self.serial.uart
        if number not in self.chip.uarts:
            choices = " or ".join(map(str, self.chip.uarts))
            raise ModtwinError(
                f"serial.uart must be {choices} on the {self.chip.name.upper()}, not {number}"
            )
        uart = self.chip.uarts[number]
        for key, pin, able in (("tx", self.serial.tx, uart.tx), ("rx", self.serial.rx, uart.rx)):
            if able and pin not in able:
                raise ModtwinError(
                    f"UART {number} cannot use {self.chip.pin_name(pin)} for serial.{key}; "
                    f"choose one of {', '.join(map(str, able))}"
                )

    def _check_fast_inputs(self) -> None:
        """Check that each fast input can have a PIO state machine or a PWM slice.

        A slice counts only on its odd pin.
        """
        fast = self.inputs[:FAST_INPUTS]
        slices = {pin >> 1 & 7 for pin in fast if pin & 1}
        machines = _STATE_MACHINES - (self.network == "wifi")
        if len(fast) - len(slices) > machines:
            raise ModtwinError(
                f"DI1 to DI{len(fast)} need more than the {machines} free PIO state machines; put "
                f"{len(fast) - machines} of them on odd pins, not 16 apart, which PWM can count"
            )

    def _check_shift_register(self, shifted: int) -> None:
        """Check that one sample holds the shifted inputs, and the range of the direct pins."""
        if self.chip is not RP2040:
            raise ModtwinError("only an RP2040 can read a shift register; remove [shift_register]")
        if len(self.inputs) < FAST_INPUTS:
            raise ModtwinError(
                f"DI1 to DI{FAST_INPUTS} are too fast for a shift register, so `inputs` needs "
                f"{FAST_INPUTS} pins; it has {len(self.inputs)}"
            )
        lowest, highest = min(self.inputs), max(self.inputs)
        room = _SAMPLE_BITS - (highest - lowest + 1)
        if not 1 <= shifted <= room:
            raise ModtwinError(
                f"shift_register.inputs must be 1 to {room}, not {shifted}: a sample has "
                f"{_SAMPLE_BITS} bits, and needs one for each pin from GP{lowest} to GP{highest}"
            )


def _ranges(pins: frozenset[int]) -> str:
    firsts = sorted(pin for pin in pins if pin - 1 not in pins)
    lasts = sorted(pin for pin in pins if pin + 1 not in pins)
    return ", ".join(f"{first} to {last}" for first, last in zip(firsts, lasts, strict=True))
