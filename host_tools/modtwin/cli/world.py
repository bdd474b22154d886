"""The commands `get`, `set` and `do`."""

import json
import sys
from itertools import islice
from typing import Annotated

from typer import Argument, Option

from modtwin.cli import options
from modtwin.cli.output import printable
from modtwin.twin import Twin

Member = Annotated[
    str | None, Option("--device", metavar="NAME", help="Which device, if it is a plant.")
]
_NAMES_PER_REQUEST = 64


def get(
    names: Annotated[
        list[str] | None, Argument(metavar="[NAME]...", help="With none: all.")
    ] = None,
    control: options.Control = options.DEFAULT_CONTROL,
    device: Member = None,
    as_json: options.Json = False,
) -> None:
    """Show world values and registers, without a Modbus request."""
    values = {}
    with Twin.connect(control, device) as twin:
        info = twin.info()
        warnings = info.get("warnings", [])  # a board cannot print them itself
        if gaps := info.get("input_gaps"):
            warnings.append(f"pauses in which the inputs may have missed pulses: {gaps}")
        for warning in warnings:
            print("modtwin:", printable(warning), file=sys.stderr)
        wanted = iter(names or twin.names())
        while batch := list(islice(wanted, _NAMES_PER_REQUEST)):
            values.update(twin.get_all(batch))
    if as_json:
        print(json.dumps(values))
    else:
        for name, value in values.items():
            print(f"{name}={printable(value)}")


def set(
    values: Annotated[list[str], Argument(metavar="NAME=VALUE...")],
    control: options.Control = options.DEFAULT_CONTROL,
    device: Member = None,
) -> None:
    """Change world values and settings: all of them, or none if one is wrong."""
    pairs = options.assignments(values)
    with Twin.connect(control, device) as twin:
        twin.set(pairs)


def do(
    action: Annotated[
        str | None, Argument(metavar="[ACTION]", help="With none: list them.")
    ] = None,
    arguments: Annotated[list[str] | None, Argument(metavar="[NAME=VALUE]...")] = None,
    control: options.Control = options.DEFAULT_CONTROL,
    device: Member = None,
) -> None:
    """Make something happen, as in: do pulse input=1 hz=10 count=100"""
    pairs = options.assignments(arguments)
    with Twin.connect(control, device) as twin:
        if action:
            twin.do(action, **pairs)
        else:
            for name, takes in sorted(twin.info()["actions"].items()):
                print(name, *(f"{argument}=…" for argument in takes))
