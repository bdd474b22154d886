"""The command `run`."""

import json
import sys
import threading
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from modtwin.cli import banner, options
from modtwin.cli.output import print_line
from modtwin.cli.stopping import until_stopped
from modtwin.endpoint import CONTROL_PORT, MODBUS_PORT
from modtwin.errors import ModtwinError, flag_for
from modtwin.maps.catalog import find_model
from modtwin.plant import Plant
from modtwin.twin import Twin

_PORT_HELP = "Serve Modbus {} on a serial port, a pyserial URL, or a new pty (linked at PATH)."


def run(
    device: Annotated[
        str | None,
        Argument(metavar="[DEVICE|MAP.csv]", help=options.DEVICE_HELP),
    ] = None,
    tcp: Annotated[
        str | None,
        Option(
            metavar="[HOST:]PORT",
            help=f"Serve Modbus TCP; 0 picks a free port. "
            f"Default: {MODBUS_PORT}, if nothing else is served.",
        ),
    ] = None,
    rtu_over_tcp: Annotated[
        str | None, Option(metavar="[HOST:]PORT", help="Serve RTU frames over TCP, like a gateway.")
    ] = None,
    udp: Annotated[str | None, Option(metavar="[HOST:]PORT", help="Serve Modbus UDP.")] = None,
    tls: Annotated[
        str | None,
        Option(
            metavar="[HOST:]PORT", help="Serve Modbus/TCP Security.", rich_help_panel=options.TLS
        ),
    ] = None,
    cert: options.Cert = None,
    key: options.Key = None,
    ca: options.Ca = None,
    rtu: Annotated[
        str | None, Option(metavar="PORT|pty[:PATH]", help=_PORT_HELP.format("RTU"))
    ] = None,
    ascii: Annotated[
        str | None, Option(metavar="PORT|pty[:PATH]", help=_PORT_HELP.format("ASCII"))
    ] = None,
    baud: Annotated[
        int | None,
        Option(metavar="N", help="Bits per second. Default: 9600.", rich_help_panel=options.LINE),
    ] = None,
    line_format: Annotated[
        str | None,
        Option(
            "--format",
            metavar="8N1",
            help="Data bits, parity, stop bits. Default: 8N1.",
            rich_help_panel=options.LINE,
        ),
    ] = None,
    frame_gap: options.FrameGap = 0,
    strict_gaps: options.StrictGaps = False,
    echo: Annotated[
        bool | None,
        Option(help=options.ECHO_HELP, rich_help_panel=options.LINE),
    ] = None,
    unit: Annotated[int | None, Option(metavar="N", help="The unit id. Default: 1.")] = None,
    control: Annotated[
        str, Option(metavar="[HOST:]PORT", help="The control channel, for get, set and do.")
    ] = str(CONTROL_PORT),
    panel: Annotated[
        str | None,
        Option(
            metavar="[HOST:]PORT|auto",
            help="Serve the front panel, for a browser. auto is 8080, or the next free port.",
        ),
    ] = None,
    clock: Annotated[
        str | None,
        Option(metavar="real|manual", help=options.CLOCK_HELP),
    ] = None,
    config: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            readable=False,  # its reader has the device's own error for that
            help="The real device's configuration file, such as COMS0300.DAT. Flags override it. "
            "With no DEVICE: the TOML file of a plant.",
        ),
    ] = None,
    state: Annotated[
        str | None, Option(metavar="DIR", help="Keep the device's stored state in this folder.")
    ] = None,
    values: options.Values = None,
    scenario: Annotated[
        str | None, Option(metavar="FILE", help="Play this table of times, values and actions.")
    ] = None,
    loop: Annotated[bool, Option("--loop", help="Repeat the scenario.")] = False,
    trace: Annotated[
        bool, Option("--trace", help="Print each frame, and why one was dropped.")
    ] = False,
    pcap: options.Pcap = None,
    runtime: Annotated[
        str | None,
        Option(metavar="NAME", help="micropython, cpython, or the path of your own MicroPython."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run a twin of a device, or a plant of several twins, on this PC until Ctrl-C."""
    banner_printed = threading.Event()

    def show(line: str) -> None:
        banner_printed.wait(1)  # a script expects the line of --json first
        print_line(line)

    shared: dict[str, Any] = {"control": control, "state": state, "runtime": runtime}
    shared |= {"trace": show if trace else None, "pcap": pcap, "panel": panel}
    own: dict[str, Any] = {"tcp": tcp, "rtu_over_tcp": rtu_over_tcp, "rtu": rtu, "ascii": ascii}
    own |= {"udp": udp, "tls": tls}
    options.refuse_empty(**own)
    if not any(link is not None for link in own.values()) and device:
        own["tcp"] = MODBUS_PORT
    own |= {"baud": baud, "format": line_format, "echo": echo, "unit": unit}
    own |= {"cert": cert, "key": key, "ca": ca, "scenario": scenario}
    others = {
        "loop": loop,
        "frame_gap": frame_gap,
        "strict_gaps": strict_gaps,
        "set": options.assignments(values),
    }
    own |= {name: value for name, value in others.items() if value}  # their defaults are not None
    with until_stopped():
        if device and device.lower().endswith(".toml"):
            raise ModtwinError(f"a plant's file goes after --config, as in: run --config {device}")
        model = find_model(device) if device else None
        running: Twin | Plant
        if model:
            running = Twin(model, clock=clock or "real", config=config, **own, **shared)
        else:
            running = Plant(_plant_file(config, own), clock=clock, **shared)
        with running:
            if as_json:
                print(json.dumps(banner.as_dict(running)))
            elif isinstance(running, Plant):
                banner.print_plant(running)
            elif model:
                banner.print_twin(running, model)
            sys.stdout.flush()
            banner_printed.set()
            running.wait()


def _plant_file(config: Path | None, flags: dict[str, Any]) -> Path:
    if not config:
        raise ModtwinError("give one of `modtwin devices`, a CSV file, or --config with a plant")
    for name, value in flags.items():
        if value is not None:
            flag = flag_for(name)
            raise ModtwinError(f"{flag} is for one device; for a plant, set it in {config}")
    return config
