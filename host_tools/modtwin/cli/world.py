"""The commands `get`, `set` and `do`."""

import json
from collections.abc import Iterable, Iterator
from typing import Annotated

from typer import Argument, Option

from modtwin.cli import options
from modtwin.cli.output import printable
from modtwin.core.console import warn
from modtwin.core.firmware_json import to_json
from modtwin.twin import Twin

Member = Annotated[
    str | None, Option("--device", metavar="NAME", help="The device's name, in a plant.")
]
_MAX_NAMES = 64  # in one request
_MAX_BYTES = 3900  # of those names; the whole request may have 4096


def get(
    names: Annotated[
        list[str] | None,
        Argument(metavar="[NAME]...", help="The values to show. Omit them to show all."),
    ] = None,
    control: options.Control = options.DEFAULT_CONTROL,
    device: Member = None,
    as_json: options.Json = False,
) -> None:
    """Show a twin's registers and world values (such as a load), without using Modbus."""
    values = {}
    with Twin.connect(control, device) as twin:
        info = twin.info()
        warnings = info.get("warnings", [])  # a board cannot print them itself
        if gaps := info.get("input_gaps"):
            warnings.append(f"pauses in which the inputs may have missed pulses: {gaps}")
        for warning in warnings:
            warn(printable(warning))
        for batch in _batches(names or twin.names()):
            values.update(twin.get_all(batch))
    if as_json:
        print(json.dumps(values))
    else:
        for name, value in values.items():
            print(f"{name}={printable(value)}")


def set(
    values: Annotated[
        list[str], Argument(metavar="NAME=VALUE...", help="`modtwin get` lists the names.")
    ],
    control: options.Control = options.DEFAULT_CONTROL,
    device: Member = None,
) -> None:
    """Change a twin's settings and world values. If one is wrong, nothing changes."""
    pairs = options.assignments(values)
    with Twin.connect(control, device) as twin:
        twin.set(pairs)


def do(
    action: Annotated[
        str | None, Argument(metavar="[ACTION]", help="The action. Omit it to list all actions.")
    ] = None,
    arguments: Annotated[
        list[str] | None, Argument(metavar="[NAME=VALUE]...", help="The action's arguments.")
    ] = None,
    control: options.Control = options.DEFAULT_CONTROL,
    device: Member = None,
) -> None:
    """Perform an action on a twin, as in: do pulse input=1 hz=10 count=100"""
    pairs = options.assignments(arguments)
    with Twin.connect(control, device) as twin:
        if action:
            twin.do(action, **pairs)
        else:
            for name, takes in sorted(twin.info()["actions"].items()):
                print(name, *(f"{argument}=…" for argument in takes))


def _batches(names: Iterable[str]) -> Iterator[list[str]]:
    """Split the names into lists that each fit one control request."""
    batch: list[str] = []
    for name in names:
        if batch and (len(batch) == _MAX_NAMES or _size([*batch, name]) > _MAX_BYTES):
            yield batch
            batch = []
        batch.append(name)
    if batch:
        yield batch


def _size(names: list[str]) -> int:
    return len(to_json(names).encode())
