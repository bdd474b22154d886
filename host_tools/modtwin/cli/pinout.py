"""Shows a board's pins: as a drawing of its header, as a table, and as data for JSON."""

from dataclasses import asdict

from modtwin.boards.board import Board
from modtwin.boards.chips import FAST_INPUTS
from modtwin.boards.headers import Header, HeaderPin
from modtwin.cli.output import print_table, printable

_INSIDE = 15  # the drawn board's width, in characters
_FIVE_VOLTS = ("VBUS", "VSYS", "5V", "VIN")  # while USB powers the board


def print_pinout(board: Board) -> None:
    print(printable(board.title))
    if board.header:
        print("", *_drawing(board, board.header), "", sep="\n")
    _print_pin_table(board)
    print("Pins take 3.3 V only. An input with no pin stays simulated.")


def as_dict(board: Board) -> dict[str, object]:
    header = board.header
    return board.for_firmware() | {
        "title": board.title,
        "serial": asdict(board.serial),
        "header": header and header.name,
        "pins": [
            {"use": use, "gpio": gpio, "position": header and header.position(gpio)}
            for use, gpio in board.uses().items()
        ],
    }


def _drawing(board: Board, header: Header) -> list[str]:
    """Draw the header in ASCII, which survives every console, code page and redirection."""
    uses: dict[int | str, str] = dict.fromkeys(_FIVE_VOLTS, "(5 V)")
    uses |= dict.fromkeys(board.reserved(), "(reserved)")
    uses |= {gpio: use for use, gpio in board.uses().items()}

    def name(pin: HeaderPin) -> str:
        return pin.signal if isinstance(pin.signal, str) else board.chip.pin_name(pin.signal)

    use_width = max(len(uses.get(pin.signal, "")) for pin in header.left)
    left_width = max(len(name(pin)) for pin in header.left)
    right_width = max(len(name(pin)) for pin in header.right)
    rows = [
        f"{uses.get(left.signal, ''):>{use_width}}  {name(left):>{left_width}} "
        f"o {left.position}{right.position:>{_INSIDE - 2 - len(left.position)}} o "
        f"{name(right):{right_width}}  {uses.get(right.signal, '')}".rstrip()
        for left, right in zip(header.left, header.right, strict=True)
    ]
    indent = " " * rows[0].index(f"o {header.left[0].position} ")
    usb, plain = (f"{indent}+{text:-^{_INSIDE}}+" for text in ("[ USB ]", ""))
    top, bottom = (usb, plain) if header.usb_at_top else (plain, usb)
    return [f"{header.title},", "seen from the side with the components:", "", top, *rows, bottom]


def _print_pin_table(board: Board) -> None:
    notes = _notes(board)
    pins = [(use, gpio, notes[use]) for use, gpio in board.uses().items()]
    pins += [("reserved", gpio, f"for {user}") for gpio, user in board.reserved().items()]
    name = board.chip.pin_name
    if header := board.header:
        print_table(
            ("Use", "Pin", "Position", "Note"),
            [(use, name(gpio), header.position(gpio) or "none", note) for use, gpio, note in pins],
        )
    else:
        print_table(("Use", "Pin", "Note"), [(use, name(gpio), note) for use, gpio, note in pins])


def _notes(board: Board) -> dict[str, str]:
    """Return a note on how to connect each pin, by its use."""
    serial = board.serial
    notes = {
        "serial.tx": f"UART {serial.uart}, to the transceiver's DI",
        "serial.rx": f"UART {serial.uart}, from the transceiver's RO",
        "serial.de": f"{'low' if serial.de_active_low else 'high'} while it sends; to DE and /RE",
        "button": "service button, to GND",
        "led": "fault LED, lit when high",
        "shift_register.load": "to SH/LD of each 74HC165",
        "shift_register.clock": "to CLK of each 74HC165",
    }
    if shift := board.shift_register:
        first, last = len(board.inputs) + 1, len(board.inputs) + shift.inputs
        notes["shift_register.data"] = f"from QH of the first 74HC165: DI{first} to DI{last}"
    for number, pin in enumerate(board.inputs, 1):
        note = [f"on when {'low' if board.active_low else 'high'}"]
        if number <= FAST_INPUTS:
            note.append("fast")
        if pin in board.chip.input_only:
            note.append("needs a pull resistor")
        notes[f"DI{number}"] = "; ".join(note)
    return notes
