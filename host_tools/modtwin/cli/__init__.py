"""The command line. Each module here holds a few related commands."""

import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from modtwin.cli import (
    board,
    board_usb,
    catalog,
    check,
    log,
    maps,
    master,
    panel,
    run,
    trace,
    world,
)
from modtwin.cli.flag_groups import with_flag_groups
from modtwin.cli.help_page import Command, Group
from modtwin.cli.streams import OutputError, standard_streams
from modtwin.core.console import warn
from modtwin.errors import ModtwinError

app = typer.Typer(
    cls=Group, add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
)

_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Twins": (catalog.devices, catalog.registers, run.run, panel.panel),
    "Make a register map for your own device": (maps.import_map, maps.clone),
    "Control a running twin": (world.get, world.set, world.do, trace.trace),
    "A Modbus master, for a twin or a real device": (
        master.read,
        master.write,
        check.check,
        log.log,
    ),
    "Boards": (board.boards, board.build, board_usb.flash, board_usb.configure, board_usb.selftest),
}
for heading, commands in _COMMANDS.items():
    for command in commands:
        name = "import" if command is maps.import_map else None  # a keyword in Python
        app.command(name, cls=Command, rich_help_panel=heading)(with_flag_groups(command))


@app.callback(invoke_without_command=True)
def _modtwin(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Emulate industrial Modbus devices. A running one is a twin. Try: modtwin run mv210-202"""
    if show_version:
        print("modtwin", version("modtwin"))
        raise typer.Exit
    if not context.invoked_subcommand:
        print(context.get_help())


def main() -> None:
    with standard_streams():
        status = _run()
    sys.exit(status)


def _run() -> int | None:
    """Run the command, and return its exit status."""
    try:
        status: int | None = app(prog_name="modtwin", standalone_mode=False)
        sys.stdout.flush()
        return status
    except ModtwinError as error:
        return _print_error(str(error), 1)
    except typer.TyperException as error:
        return _print_error(f"{error.format_message().rstrip('.')} (see --help)", error.exit_code)
    except (KeyboardInterrupt, typer.Abort):
        return 130
    except BrokenPipeError:  # as after `| head`
        return 1
    except OutputError as error:
        return _print_error(f"cannot write the output: {error.strerror}", 1)
    except OSError as error:  # of the machine, such as a full disk or too many open files
        where = f"{error.filename}: " if error.filename else ""
        return _print_error(f"{where}{error.strerror or error}", 1)


def _print_error(message: str, status: int) -> int:
    warn(" ".join(message.splitlines()))
    return status
