"""`panel`."""

import json
import signal
import time
from typing import Annotated

from typer import Argument, Option

from modtwin.cli import options, world
from modtwin.endpoint import CONTROL_PORT, LOOPBACK
from modtwin.maps.catalog import find_model


def panel(
    maps: Annotated[
        list[str] | None,
        Argument(metavar="[MAP.csv]...", help="Your own device's map, if it runs elsewhere."),
    ] = None,
    control: world.Control = f"{LOOPBACK}:{CONTROL_PORT}",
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

    for name in ("SIGINT", "SIGTERM"):  # SIGINT too: a shell starts `panel &` with it ignored
        signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        with Panel(control, where, [find_model(path) for path in maps or ()]) as served:
            greeting = f"The panel of the twin at {control} is on {served.url}\nCtrl-C stops it."
            print(json.dumps({"panel": served.url}) if as_json else greeting, flush=True)
            while True:
                time.sleep(60)  # unlike a lock, Ctrl-C ends it on Windows too
    except KeyboardInterrupt:
        pass
