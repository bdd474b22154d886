"""The command `trace`."""

from typing import Annotated

from typer import Argument, Exit, Option

from modtwin.cli import options
from modtwin.cli.output import print_line
from modtwin.cli.stopping import until_stopped
from modtwin.maps.catalog import find_model
from modtwin.traffic.feed import ALL
from modtwin.traffic.monitor import Monitor
from modtwin.twin import Twin


def trace(
    csv: Annotated[
        str | None,
        Argument(metavar="[MAP.csv]", help="Your own device's map, if it runs on a board."),
    ] = None,
    control: options.Control = options.DEFAULT_CONTROL,
    pcap: options.Pcap = None,
    quiet: Annotated[bool, Option("--quiet", help="Print no frames; only write --pcap.")] = False,
) -> None:
    """Show each frame of a running twin or a board, decoded, until Ctrl-C."""
    with Twin.connect(control) as twin:
        models = twin.models | ({twin.device: find_model(csv)} if csv else {})
        was_recording = twin.request("traffic", since=ALL)["recording"] > ALL // 2
        monitor = Monitor(twin.request, models, None if quiet else print_line, pcap, from_now=True)
        with until_stopped(), monitor:
            monitor.wait()
        if monitor.failure:
            raise monitor.failure
        twin.record(was_recording)
        if monitor.is_incomplete:
            raise Exit(1)
