"""`flash`, `configure` and `selftest`: the commands that need a board on USB."""

import json
import sys
import time
from contextlib import redirect_stdout
from dataclasses import replace
from typing import Annotated, Any

from typer import Option

from modtwin.boards.bundle import bundle
from modtwin.boards.catalog import find_board
from modtwin.boards.discovery import find_port
from modtwin.boards.settings import Settings
from modtwin.cli import options
from modtwin.cli.board import BoardName, Image, describe
from modtwin.cli.board_flags import BoardFlags
from modtwin.cli.dialogue import Dialogue
from modtwin.cli.output import print_table
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import find_mapped_model
from modtwin.twin import Twin

Port = Annotated[
    str | None,
    Option(
        *("--port", "--control"),
        metavar="PORT",
        envvar="MODTWIN_PORT",
        help="The board's USB serial port. Needed if there are several.",
    ),
]
Yes = Annotated[bool, Option("--yes", "-y", help="Answer yes to all questions.")]

JOIN_TIMEOUT_S = 30
_NO_ROOM = "no room for the selftest"  # how the firmware's refusal begins


def flash(
    device: options.Device,
    board_name: BoardName,
    port: Port = None,
    drive: Annotated[
        str | None, Option(metavar="FOLDER", help="Where the drive RPI-RP2 is, if it is not found.")
    ] = None,
    micropython: Image = None,
    reinstall: Annotated[
        bool,
        Option("--reinstall", help="Install MicroPython even if the board has a suitable one."),
    ] = False,
    yes: Yes = False,
    *,
    flags: BoardFlags,
) -> None:
    """Put a twin on a board, and install MicroPython if needed. The stored state is kept."""
    from modtwin.boards.flash import Flasher
    from modtwin.boards.images import find_image

    changes = flags.changes()
    model, board = find_mapped_model(device, "needs a PC's memory"), find_board(board_name)
    settings = Settings.defaults(model, board).changed(changes)
    image = micropython and find_image(board.image, micropython)
    flasher = Flasher(board, Dialogue(yes), port, drive, image, reinstall)
    with settings.network.password_hidden():
        info = flasher.flash(bundle(board.chip, model, settings.files()))
    _report(settings, info, str(flasher.port))


def configure(
    port: Port = None,
    unset: Annotated[
        list[str] | None, Option(metavar="NAME", help="Remove an earlier --set.")
    ] = None,
    unwire: Annotated[
        list[str] | None, Option(metavar="NAME|PIN|all", help="Remove an earlier --wire.")
    ] = None,
    *,
    flags: BoardFlags,
) -> None:
    """Change the given settings of a board, and restart it. Other settings stay as they are."""
    from modtwin.boards.configure import configure

    changes = replace(flags.changes(), unset=tuple(unset or ()), unwire=tuple(unwire or ()))
    port = find_port(port)
    _report(*configure(port, changes), port)


def selftest(port: Port = None, yes: Yes = False, as_json: options.Json = False) -> None:
    """Test a board's inputs with signals that it makes itself. Disconnect the inputs first."""
    port = find_port(port)
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        results = _run_selftest(port, Dialogue(yes))
    modes: dict[str, list[dict[str, Any]]] = {}
    for result in results:
        modes.setdefault(result["mode"], []).append(result)
    if as_json:
        print(json.dumps(results))
    else:
        print_table(("Mode", "Result", "Inputs"), [_row(*mode) for mode in modes.items()])
    if failed := sorted({result["input"] for result in results if result["passed"] is False}):
        raise ModtwinError(
            f"the selftest failed on {_inputs(failed)}; is anything wired to them, or bridged?"
        )
    if not any(result["passed"] for result in results):
        raise ModtwinError("the selftest could drive no input; check the board file's inputs")


def _run_selftest(port: str, dialogue: Dialogue) -> list[dict[str, Any]]:
    from modtwin.boards.overrides import clear_overrides, start_without_links

    with Twin.connect(port) as twin:
        if not twin.board:
            raise ModtwinError(f"the twin at {port} has no pins to test; name a board with --port")
        dialogue.confirm(
            f"The {twin.board} at {port} will drive its own input pins. Nothing may be wired "
            "to them: that could damage it, or the board."
        )
        try:
            return twin.selftest()
        except ModtwinError as error:
            if not str(error).startswith(_NO_ROOM):
                raise
    dialogue.tell("The heap has no room for the test. The twin restarts before it, and after it.")
    try:
        start_without_links(port)
        with Twin.connect(port) as twin:
            return twin.selftest()
    finally:
        clear_overrides(port)


def _row(mode: str, results: list[dict[str, Any]]) -> tuple[str, str, str]:
    passed, skipped = (
        [r["input"] for r in results if r["passed"] is kind] for kind in (True, None)
    )
    failures = [
        f"DI{result['input']} gave {result['measured']} for {result['expected']}".replace(
            "None", "nothing"
        )
        for result in results
        if result["passed"] is False
    ]
    notes = failures or ([_inputs(passed)] if passed else [])
    if skipped:
        notes.append(f"{_inputs(skipped)} cannot be driven")
    return mode, "FAILED" if failures else "passed" if passed else "skipped", "; ".join(notes)


def _inputs(numbers: list[int]) -> str:
    """Format input numbers, joining runs of three or more, as in DI1-DI8, DI10."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(
        f"DI{run[0]}-DI{run[-1]}" if len(run) > 2 else ", ".join(f"DI{n}" for n in run)
        for run in runs
    )


def _report(settings: Settings, info: dict[str, Any], port: str) -> None:
    Dialogue(False).tell(f"{info['device']} is running on {info['board']}, on {info['runtime']}.")
    is_awaited = info.get("joining") and settings.network.address == "dhcp"
    if is_awaited:
        info = _info_once_joined(port)
    describe(settings, info.get("tcp"))
    print(f"  Control       {port}")
    if is_awaited and info["joining"]:
        remedy = "the Wi-Fi's name and password" if settings.network.ssid else "its cable"
        print(f"It has no address after {JOIN_TIMEOUT_S} s, and keeps trying. Check {remedy}.")


def _info_once_joined(port: str) -> dict[str, Any]:
    """Return the twin's `info` as soon as it has an address, or after JOIN_TIMEOUT_S."""
    deadline = time.monotonic() + JOIN_TIMEOUT_S
    with Twin.connect(port) as twin:
        while (info := twin.info())["joining"] and time.monotonic() < deadline:
            time.sleep(0.2)
    return info
