"""A 5024G on a Pico doses into a hopper: two pins open the valves, and a third reads the weight.

The Pico is the emulated one of the tests, and the hopper is a model. Run it in a checkout, with
`python -m examples.hopper`. On a bench, give the same wires to `modtwin flash`.
"""

from typing import Any

from tests.support.emulated import EmulatedTwin

COARSE_VALVE, FINE_VALVE, LOAD_CELL = 10, 11, 26  # GPIO numbers
WIRES = (
    f"status_word=level-out:GP{COARSE_VALVE},bit=12",
    f"status_word=level-out:GP{FINE_VALVE},bit=11",
    f"load=analog:GP{LOAD_CELL},range=0..50,volts=0.5..3",
)

REQUEST, CONTROL_WORD, STATUS_WORD, ACTUAL_VALUE = 0, 4, 11, 12  # registers
CHANGE_AND_SHOW_NET = 0x0203
FINE_LIMIT, COARSE_LIMIT = 3, 4  # parameters, in tenths of a kg
TARE, START = 1 << 1, 1 << 2  # in the control word
FINE_DOSING = 1 << 11  # in the status word


class Hopper:
    """A hopper on a load cell, whose amplifier gives 0.5 V when empty and 3 V at 50 kg."""

    KG_PER_S = {COARSE_VALVE: 35.0, FINE_VALVE: 5.0}
    STEP_US = 1000

    def __init__(self, chip: Any, kg: float) -> None:
        self.kg = kg
        self._chip = chip
        self._fill()

    def _fill(self) -> None:
        chip = self._chip
        rate = sum(rate for valve, rate in self.KG_PER_S.items() if chip.pin(valve))
        self.kg += rate * self.STEP_US / 1e6
        chip.set_voltage(LOAD_CELL, 0.5 + 2.5 * self.kg / 50)
        chip.at(chip.now_us + self.STEP_US, self._fill)


def main() -> None:
    flags = [word for wire in WIRES for word in ("--wire", wire)]
    plc = EmulatedTwin(
        "eilersen-5024g", "pico", "--baud", 115200, *flags, outputs=(COARSE_VALVE, FINE_VALVE)
    )
    hopper = Hopper(plc.chip, kg=4.0)
    valves = {"coarse": plc.chip.record_pin(COARSE_VALVE), "fine": plc.chip.record_pin(FINE_VALVE)}
    plc.boot()

    plc.write(REQUEST, CHANGE_AND_SHOW_NET, FINE_LIMIT, 200, 0)
    plc.write(REQUEST, CHANGE_AND_SHOW_NET, COARSE_LIMIT, 180, 0)
    plc.write(CONTROL_WORD, TARE)
    before_kg = hopper.kg
    plc.write(CONTROL_WORD, START)
    while plc.read(STATUS_WORD)[0] & FINE_DOSING:
        plc.chip.run(100_000)
    plc.chip.run(50_000)

    for name, ((opened_us, _), (closed_us, _)) in valves.items():
        print(f"the {name} valve was open for {(closed_us - opened_us) / 1e6:.2f} s")
    print(f"the hopper has gained {hopper.kg - before_kg:.2f} kg")
    print(f"the 5024G shows {plc.read_long(ACTUAL_VALUE) / 10} kg")


if __name__ == "__main__":
    main()
