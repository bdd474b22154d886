"""The commands `read` and `write`."""

import json
import sys
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import Annotated

from rich.live import Live
from rich.text import Text
from typer import Argument, Option

from modtwin.cli import options, output
from modtwin.cli.master_flags import MasterFlags
from modtwin.cli.recording import Recording
from modtwin.cli.stopping import until_stopped
from modtwin.core.console import warn
from modtwin.core.display import for_json, hex_words
from modtwin.errors import ModtwinError
from modtwin.maps.register import Register
from modtwin.master.runs import read_limits
from modtwin.master.selection import Selector, split_device

_ADDRESSES = "For registers given by address"

Table = Annotated[
    str,
    Option(metavar="NAME", help="holding, input, coil or discrete.", rich_help_panel=_ADDRESSES),
]
Type = Annotated[
    str | None,
    Option(
        "--type",
        metavar="TYPE",
        help="The data type, such as int16, uint32, float32 or string16.",
        rich_help_panel=_ADDRESSES,
    ),
]
WordOrder = Annotated[
    str | None, Option(metavar="high|low", help="Which word of a number comes first.")
]
ByteOrder = Annotated[
    str | None, Option(metavar="high|low", help="Which byte of a register comes first.")
]


def read(
    words: Annotated[
        list[str],
        Argument(
            metavar="[DEVICE] [REGISTER]...",
            help="Names, patterns such as 'counter*', addresses from 0, or ranges such as 160-175. "
            "With only a device or its CSV, the whole map is read.",
        ),
    ],
    link: MasterFlags,
    table: Table = "holding",
    value_type: Type = None,
    word_order: WordOrder = None,
    byte_order: ByteOrder = None,
    watch: Annotated[bool, Option("--watch", help="Repeat the read until Ctrl-C.")] = False,
    interval: Annotated[
        float,
        Option(metavar="SECONDS", min=0, max=86400, help="The pause between reads with --watch."),
    ] = 1,
    as_json: options.Json = False,
    as_csv: Annotated[
        bool, Option("--csv", help="Print timestamped CSV, which `run --scenario` can play.")
    ] = False,
) -> None:
    """Read registers over Modbus, and decode them."""
    if as_json and as_csv:
        raise ModtwinError("give only one of --json and --csv")
    show = Recording().print_row if as_csv else partial(_print, as_json=as_json)
    model, words = split_device(words)
    selector = Selector(model, table, value_type, word_order, byte_order)
    registers = [register for word in words or ["*"] for register in selector.select_to_read(word)]
    with closing(link.open()) as master:
        if model:
            master.read_limits = read_limits(model.notes)

        def poll() -> list[tuple[Register, bytes]]:
            found = master.read(registers)
            return [(register, found[register]) for register in registers]

        if not watch:
            show(poll())
        elif as_json or as_csv or not sys.stdout.isatty():
            _repeat(lambda: show(poll()), warn, interval)
        else:
            with Live(console=output.console(), auto_refresh=False) as live:
                _repeat(
                    lambda: live.update(output.table(*_table(poll())), refresh=True),
                    lambda text: live.update(Text(f"modtwin: {text}"), refresh=True),
                    interval,
                )


def write(
    words: Annotated[
        list[str],
        Argument(
            metavar="[DEVICE] REGISTER=VALUE...",
            help="Registers by name or address. They are written in this order.",
        ),
    ],
    link: MasterFlags,
    table: Table = "holding",
    value_type: Type = None,
    word_order: WordOrder = None,
    byte_order: ByteOrder = None,
    multiple: Annotated[
        bool, Option("--multiple", help="Use function 15 or 16 for a single address too.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Write registers over Modbus. Values out of range are sent too, for the device to check."""
    model, words = split_device(words)
    if not words:
        raise ModtwinError("nothing to write; give REGISTER=VALUE")
    selector = Selector(model, table, value_type, word_order, byte_order)
    writes = [
        (register, register.parse(text))
        for word in words
        for name, text in options.assignments([word]).items()
        for register in selector.select(name)
    ]
    encoded = [(register, register.encode(value)) for register, value in writes]
    with closing(link.open()) as master:
        for register, value in writes:
            master.write(register, value, multiple=multiple)
    _print(encoded, as_json)


def _repeat(show: Callable[[], None], report_error: Callable[[str], None], interval: float) -> None:
    """Call `show` at each interval until stopped.

    An error in the first round ends the command. A later one is only reported, since the device may
    just be restarting.
    """
    with until_stopped():
        show()
        while True:
            time.sleep(interval)
            try:
                show()
            except ModtwinError as error:
                report_error(str(error))


def _print(found: list[tuple[Register, bytes]], as_json: bool) -> None:
    if as_json:
        values = {register.name: register.show(raw) for register, raw in found}
        print(json.dumps({name: for_json(value) for name, value in values.items()}))
    else:
        output.print_table(*_table(found))
    sys.stdout.flush()


def _table(found: list[tuple[Register, bytes]]) -> tuple[list[str], list[list[object]]]:
    """Return the headers and the rows. The column Table is there only if there are several."""
    first = int(len({register.table for register, _ in found}) == 1)
    rows: list[list[object]] = [
        [
            register.table,
            register.address,
            "" if register.name.isdigit() else register.name,
            register.show(raw),
            register.unit,
            hex_words(raw, 8),
        ][first:]
        for register, raw in found
    ]
    return ["Table", "Address", "Name", "Value", "Unit", "Raw"][first:], rows
