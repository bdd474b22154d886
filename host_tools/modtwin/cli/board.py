"""`boards` and `build`. What is slow to import is imported by the command that needs it."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from modtwin.boards.bundle import bundle
from modtwin.boards.catalog import all_boards, find_board
from modtwin.boards.chips import RP2040
from modtwin.boards.settings import Settings
from modtwin.cli import options
from modtwin.cli.board_flags import BoardFlags
from modtwin.cli.output import print_table, printable
from modtwin.cli.pinout import as_dict, print_pinout
from modtwin.core.output_files import write_file
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import find_mapped_model

BoardName = Annotated[
    str, Option("--board", metavar="NAME|FILE", help="A name from `modtwin boards`, or a file.")
]
Image = Annotated[
    Path | None, Option(metavar="IMAGE", help="Use this MicroPython image, not the official one.")
]


def boards(
    name: Annotated[
        str | None, Argument(metavar="[NAME|FILE]", help="The board to show. Omit it to list all.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the boards, or draw one board's header and list its pins."""
    if name and as_json:
        print(json.dumps(as_dict(find_board(name))))
    elif name:
        print_pinout(find_board(name))
    elif as_json:
        print(json.dumps([as_dict(board) for board in all_boards().values()]))
    else:
        print_table(("Board", "Is"), [(board.name, board.title) for board in all_boards().values()])


def build(
    device: options.Device,
    board_name: BoardName,
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FILE", help="The image. Default: DEVICE-BOARD.uf2 or .bin."
        ),
    ] = None,
    micropython: Image = None,
    *,
    flags: BoardFlags,
) -> None:
    """Make one image of MicroPython and the twin: a .uf2 for an RP2040, a .bin for an ESP32."""
    from modtwin.boards.build import build_image, micropython_for
    from modtwin.boards.esp32_image import Esp32MicroPython
    from modtwin.boards.images import find_image

    changes = flags.changes()
    model, board = find_mapped_model(device, "needs a PC's memory"), find_board(board_name)
    is_uf2 = board.chip is RP2040
    settings = Settings.defaults(model, board).changed(changes)
    output = output or Path(f"{model.name}-{board.name}.{'uf2' if is_uf2 else 'bin'}")
    if micropython and output.resolve() == micropython.resolve():
        raise ModtwinError(f"--output would overwrite MicroPython's {output}; name another file")
    files = bundle(board.chip, model, settings.files())
    if is_uf2:
        base = micropython_for(board, micropython)
        version, image = base.version, build_image(base, files)
    else:
        esp32 = Esp32MicroPython.read(find_image(board.image, micropython))
        version, image = esp32.version, esp32.with_files(files)
    try:
        write_file(output, image)
    except OSError as error:
        raise ModtwinError(f"cannot write {output}: {error.strerror}; check --output") from None
    print(f"{output} is {model.name} for {board.name}, on MicroPython {printable(version)}.")
    describe(settings)
    if settings.network.password:
        print("The file holds the Wi-Fi password: keep it private.")
    if is_uf2:
        print("Hold BOOTSEL, plug the board in, and copy the file to the drive RPI-RP2.")
    else:
        print("Write it at address 0, with the board's USB serial port for PORT:")
        quoted = f'"{output}"' if " " in str(output) else output
        print(f"  esptool --chip esp32 --port PORT --baud 460800 write-flash 0 {quoted}")
    print("That erases every file on the board; `modtwin flash` keeps them.")


def describe(settings: Settings, serving: str | None = None) -> None:
    """Print a board's links. `serving` is the address at which it reports that it listens."""
    line, network = settings.line, settings.network
    unit = settings.configuration.unit
    print(f"  Modbus {line.mode.upper():5}  {line.baud} {line.format}, unit {unit}")
    if settings.lacks_wifi:
        print("  Modbus TCP    none, until it has a network: `modtwin configure --wifi SSID`")
    elif settings.tcp:
        if isinstance(network.address, list):
            where = f"{network.address[0]}:{settings.tcp}"
        else:
            source = "an address from DHCP" if network.address else "the device's own address"
            where = f"port {settings.tcp}, at {source}"
        through = f", on the Wi-Fi network {network.ssid}" if network.ssid else ""
        print(printable(f"  Modbus TCP    {serving or where}{through}"))
    if settings.rtu_over_tcp and not settings.lacks_wifi:
        print(f"  RTU over TCP  port {settings.rtu_over_tcp}")
    if settings.udp and not settings.lacks_wifi:
        print(f"  Modbus UDP    port {settings.udp}")
    for wire in settings.wires:
        print(printable(f"  Wire {'out' if wire.is_output else 'in':7}  {wire.text}"))
