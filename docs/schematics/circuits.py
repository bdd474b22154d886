"""The circuits, one function for each."""

from schemdraw import elements as elm

from docs.schematics.sheet import Point, Sheet, Side


def contact(sheet: Sheet) -> None:
    sheet.board_pin((0, 0), "DI pin", "left")
    sheet.resistor((0, 0), (3, 0), "R1, 1 kΩ")
    sheet.part(elm.Switch(), (3, 0), (6, 0), "contact\n")
    sheet.ground((6, 0))


def input_24v(sheet: Sheet) -> None:
    opto = sheet.add(elm.Optocoupler(box=False).theta(0).scale(1.3).anchor("anode").at((6.2, -0.2)))
    anode, cathode, collector, emitter = opto.anode, opto.cathode, opto.collector, opto.emitter
    low, middle = cathode.y - 0.5, (anode.x + collector.x) / 2
    sheet.terminal((0, 0.3), "IN+", "left")
    sheet.resistor((0, 0.3), (3.2, 0.3), "R1, 3.3 kΩ, 0.5 W")
    sheet.wire((3.2, 0.3), (anode.x, 0.3), anode)
    sheet.wire((0, low), (anode.x, low), cathode)
    sheet.terminal((0, low), "IN−", "left")
    sheet.part(elm.Diode(), (3.2, low), (3.2, 0.3), "D1\n1N4148")
    sheet.dots((3.2, 0.3), (3.2, low))

    x = collector.x + 1.6
    sheet.wire(collector, (collector.x, 0.3), (x, 0.3))
    sheet.dots((x, 0.3))
    sheet.resistor((x, 0.3), (x, 2.8), "R2, 4.7 kΩ")
    sheet.supply((x, 2.8))
    sheet.resistor((x, 0.3), (x + 4, 0.3), "R3, 1 kΩ")
    sheet.board_pin((x + 4, 0.3), "DI pin", "right")
    sheet.wire(emitter, (emitter.x, low), (x, low))
    sheet.ground((x, low))

    sheet.text((collector.x + 0.5, (0.3 + low) / 2), "U1\nPC817", "right")
    sheet.note((anode.x, -0.1), "1", "left")
    sheet.note((anode.x, low + 0.4), "2", "left")
    sheet.note((emitter.x, low + 0.4), "3", "right")
    sheet.note((collector.x, -0.1), "4", "right")
    sheet.barrier((middle, 3.6), (middle, low - 1))
    sheet.note((middle, 1.9), "24 V side", "left")
    sheet.note((middle, 1.9), "board side", "right")


def _chip(
    sheet: Sheet, corner: Point, size: Point, name: str, pins: list[elm.IcPin]
) -> elm.Element:
    """Place an IC by its lower left corner. The end of pin 9 is then its anchor `pin9`."""
    chip = elm.Ic(size=size, pins=pins, lsize=11, plblsize=10, leadlen=0.7).theta(0).at(corner)
    for side in "LRTB":
        chip.side(side, pad=0.5, leadlen=0.7, label_size=11, pinlabel_size=10)
    sheet.text((corner[0] + size[0] / 2 + 0.2, corner[1] + size[1] / 2 - 0.3), name, "top")
    return sheet.add(chip)


def _pins(side: Side, *pins: tuple[str, int, int]) -> list[elm.IcPin]:
    """Return one side's pins from their names, numbers and places along it, from 1 to 8."""
    return [elm.IcPin(name, str(number), side, slot=f"{place}/8") for name, number, place in pins]


def _shift_register(sheet: Sheet, index: int) -> elm.Element:
    numbers = dict(zip("HGFEDCBA", (6, 5, 4, 3, 14, 13, 12, 11), strict=True))
    pins = [
        *_pins("left", ("QH", 9, 8), ("SH/LD", 1, 6), ("CLK", 2, 4), ("SER", 10, 2)),
        *_pins("right", *((name, pin, 8 - n) for n, (name, pin) in enumerate(numbers.items()))),
        *_pins("top", ("VCC", 16, 7)),
        *_pins("bottom", ("GND", 8, 2), ("CLK INH", 15, 5)),
    ]
    chip = _chip(sheet, (5, -7.6 * index), (4.6, 4.8), f"U{index + 1}\n74HC165", pins)
    for offset, number in enumerate(numbers.values()):
        sheet.terminal(getattr(chip, f"pin{number}"), f"DI{9 + 8 * index + offset}", "right")
    sheet.supply(chip.pin16)
    sheet.wire(chip.pin15, chip.pin8)
    sheet.dots(chip.pin8)
    sheet.ground(chip.pin8)
    return chip


def shift_registers(sheet: Sheet) -> None:
    first, second, third = chips = [_shift_register(sheet, index) for index in range(3)]
    sheet.board_pin((0, first.pin9.y), "data", "left")
    sheet.resistor((0, first.pin9.y), first.pin9, "R1, 1 kΩ")
    for name, anchor, x in (("load", "pin1", 2.4), ("clock", "pin2", 1.4)):
        top, middle, bottom = (getattr(chip, anchor) for chip in chips)
        sheet.wire((0, top.y), top)
        sheet.wire((x, top.y), (x, bottom.y), bottom)
        sheet.wire((x, middle.y), middle)
        sheet.dots((x, top.y), (x, middle.y))
        sheet.board_pin((0, top.y), name, "left")
    for near, far in ((first, second), (second, third)):
        sheet.wire(near.pin10, (3.6, near.pin10.y), (3.6, far.pin9.y), far.pin9)
    low = third.pin10.y - 1
    sheet.wire(third.pin10, (3.6, third.pin10.y), (3.6, low), (2.4, low))
    sheet.supply((2.4, low))

    sheet.note((15, 4.6), "At each of the 24 inputs:")
    sheet.supply((15, 3.4))
    sheet.resistor((15, 3.4), (15, 1), "R2, 10 kΩ")
    sheet.wire((15, 1), (15, -0.2))
    sheet.wire((14.2, 1), (15, 1))
    sheet.dots((15, 1))
    sheet.terminal((14.2, 1), "DI9…32", "left")
    sheet.terminal((15, -0.2), "“DI pin” of a contact\nor of a 24 V input", "bottom")

    sheet.note((15, -4.2), "At pin 16 of each chip:")
    _capacitor_to_ground(sheet, (15, -5.4))
    sheet.supply((15, -5.4))


def _capacitor_to_ground(sheet: Sheet, top: Point, ground: str = "GND") -> None:
    bottom = (top[0], top[1] - 2)
    sheet.part(elm.Capacitor(), top, bottom, "C1\n100 nF")
    sheet.ground(bottom, ground)


def relay(sheet: Sheet) -> None:
    sheet.board_pin((0, 0), "output pin", "left")
    sheet.wire((0, 0), (1.2, 0))
    sheet.dots((1.2, 0))
    sheet.resistor((1.2, 0), (1.2, -2.4), "R2, 4.7 kΩ")
    sheet.ground((1.2, -2.4))
    sheet.resistor((1.2, 0), (5.4, 0), "R1, 1 kΩ")
    transistor = sheet.add(elm.BjtNpn(circle=True).theta(0).anchor("base").at((5.4, 0)))
    x = transistor.collector.x
    sheet.text((x + 0.3, 0), "Q1, BC337", "right")
    sheet.wire(transistor.emitter, (x, -2.4))
    sheet.ground((x, -2.4))

    sheet.wire(transistor.collector, (x, 1.6), (x - 2.8, 1.6))
    sheet.part(elm.Diode(), (x - 2.8, 1.6), (x - 2.8, 4.4), "D1\n1N4148")
    sheet.wire((x - 2.8, 4.4), (x, 4.4))
    sheet.part(elm.Inductor2(loops=3), (x, 4.4), (x, 1.6))
    sheet.text((x + 0.2, 3.7), "K1, 5 V coil", "right")
    sheet.dots((x, 1.6), (x, 4.4))
    sheet.supply((x, 4.4), "5 V")

    sheet.add(elm.Line(ls=":", lw=1).endpoints((x + 0.5, 3), (x + 3.8, 3)))
    sheet.part(elm.Switch(), (x + 4, 1.6), (x + 4, 4.4), "K1, contact")
    for y, name in ((4.4, "+24 V"), (1.6, "to the load")):
        sheet.wire((x + 4, y), (x + 5.5, y))
        sheet.terminal((x + 5.5, y), name, "right")


def potentiometer(sheet: Sheet) -> None:
    knob = sheet.add(elm.PotentiometerIEC().endpoints((0, 2), (0, -2)))
    sheet.text((-0.2, 0), "RV1\n10 kΩ", "left")
    sheet.supply((0, 2))
    sheet.ground((0, -2), "AGND")
    sheet.resistor(knob.tap, (4.5, knob.tap.y), "R1, 1 kΩ")
    sheet.dots((4.5, 0))
    _capacitor_to_ground(sheet, (4.5, 0), "AGND")
    sheet.wire((4.5, 0), (6.5, 0))
    sheet.board_pin((6.5, 0), "analogue pin", "right")


def input_10v(sheet: Sheet) -> None:
    sheet.resistor((0, 0), (3, 0), "R1, 33 kΩ")
    sheet.wire((3, 0), (10.5, 0))
    sheet.wire((0, -2.4), (8.2, -2.4))
    sheet.terminal((0, 0), "0–10 V", "left")
    sheet.terminal((0, -2.4), "0 V", "left")
    sheet.board_pin((10.5, 0), "analogue pin", "right")
    sheet.resistor((3, 0), (3, -2.4), "R2\n10 kΩ")
    sheet.part(elm.Capacitor(), (5.6, 0), (5.6, -2.4), "C1\n100 nF")
    sheet.part(elm.Schottky(), (8.2, 0), (8.2, 2.2), "D1\nBAT85")
    sheet.part(elm.Schottky(), (8.2, -2.4), (8.2, 0), "D2\nBAT85")
    sheet.supply((8.2, 2.2))
    sheet.ground((5.6, -2.4), "AGND")
    sheet.dots((3, 0), (5.6, 0), (8.2, 0), (3, -2.4), (5.6, -2.4))


def rs485(sheet: Sheet) -> None:
    pins = [
        *_pins("left", ("RO", 1, 8), ("DI", 4, 6), ("/RE", 2, 3), ("DE", 3, 1)),
        *_pins("right", ("A", 6, 7), ("B", 7, 2)),
        *_pins("top", ("VCC", 8, 4)),
        *_pins("bottom", ("GND", 5, 4)),
    ]
    chip = _chip(sheet, (4, 0), (3.4, 4), "U1\nMAX3485", pins)
    rx, de, a, b = chip.pin1.y, chip.pin3.y, chip.pin6.y, chip.pin7.y
    for name, pin in (("RX", chip.pin1), ("TX", chip.pin4), ("DE", chip.pin3)):
        sheet.wire((0, pin.y), pin)
        sheet.board_pin((0, pin.y), name, "left")
    sheet.wire(chip.pin2, (2.8, chip.pin2.y), (2.8, de))
    sheet.resistor((1, rx), (1, rx + 2.2), "R1\n10 kΩ")
    sheet.supply((1, rx + 2.2))
    sheet.resistor((1, de), (1, de - 2.2), "R2\n10 kΩ")
    sheet.ground((1, de - 2.2))
    sheet.dots((1, rx), (1, de), (2.8, de))

    x, top, common = chip.pin8.x, rx + 2.2, de - 3.8
    sheet.wire(chip.pin8, (x, top))
    sheet.supply((x, top))
    sheet.part(elm.Capacitor(), (x, top - 0.4), (x + 2.2, top - 0.4))
    sheet.text((x + 1.7, top - 0.05), "C1, 100 nF", "top")
    sheet.ground((x + 2.2, top - 0.4))
    sheet.wire(chip.pin5, (x, common))
    sheet.ground((x, common))
    sheet.resistor((x, common), (9.4, common), "R6, 100 Ω")
    sheet.dots((x, top - 0.4), (x, common))

    sheet.resistor((9.6, a), (9.6, top), "R3\n390 Ω")
    sheet.supply((9.6, top))
    sheet.resistor((9.6, b), (9.6, de - 2.2), "R4\n390 Ω")
    sheet.ground((9.6, de - 2.2))
    sheet.resistor((9.6, a), (9.6, b), "R5\n120 Ω")
    sheet.dots((9.6, a), (9.6, b))
    for start, name in ((chip.pin6, "A (D+)"), (chip.pin7, "B (D−)"), ((9.4, common), "common")):
        sheet.wire(start, (12.5, start[1]))
        sheet.terminal((12.5, start[1]), name, "right")
    sheet.note((12.5, (a + b) / 2), "one twisted pair,\nwith 120 Ω at\nits far end too", "right")


def button_and_led(sheet: Sheet) -> None:
    sheet.board_pin((0, 0), "button pin", "left")
    sheet.part(elm.Button(), (0, 0), (3, 0), "S1\n")
    sheet.ground((3, 0))
    sheet.board_pin((6.5, 0), "LED pin", "left")
    sheet.resistor((6.5, 0), (9.5, 0), "R1, 1 kΩ")
    sheet.part(elm.LED(), (9.5, 0), (12, 0), "D1\n\n")
    sheet.ground((12, 0))


CIRCUITS = {
    "contact": contact,
    "input-24v": input_24v,
    "shift-registers": shift_registers,
    "relay": relay,
    "potentiometer": potentiometer,
    "input-10v": input_10v,
    "rs485": rs485,
    "button-and-led": button_and_led,
}
