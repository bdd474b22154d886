"""The command `panel`."""

import json
import time
from typing import Annotated

from typer import Argument, Option

from modtwin.cli import options
from modtwin.cli.stopping import until_stopped
from modtwin.maps.catalog import find_model


def panel(
    maps: Annotated[
        list[str] | None,
        Argument(
            metavar="[MAP.csv]...",
            help="Your own device's map, if it runs on a board or another PC.",
        ),
    ] = None,
    control: options.Control = options.DEFAULT_CONTROL,
    where: Annotated[
        str,
        Option(
            "--panel",
            metavar="[HOST:]PORT|auto",
            help="Where to serve it. auto is 8080, or the next free port.",
        ),
    ] = "auto",
    as_json: options.Json = False,
) -> None:
    """Serve the front panel of a running twin or a board, until Ctrl-C."""
    from modtwin.panel.server import Panel

    with until_stopped():
        models = [find_model(path) for path in maps or ()]
        with Panel(control, where, models) as served:
            message = f"The panel of the twin at {control} is on {served.url}\nCtrl-C stops it."
            print(json.dumps({"panel": served.url}) if as_json else message, flush=True)
            while True:
                time.sleep(1)  # on Windows, Ctrl-Break does not end a wait
