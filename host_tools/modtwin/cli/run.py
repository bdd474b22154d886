"""`run`."""

import json
import shlex
import signal
import sys
from pathlib import Path
from shutil import which
from typing import Annotated

from typer import Option

from modtwin.cli import options
from modtwin.endpoint import CONTROL_PORT, LOOPBACK, MODBUS_PORT, Endpoint
from modtwin.maps.catalog import Model, find_model
from modtwin.twin import Twin

_PORT_HELP = "Serve Modbus {} on a serial port, a pyserial URL, or a new pty."


def run(
    device: options.Device,
    tcp: Annotated[
        str | None,
        Option(
            metavar="[HOST:]PORT",
            help=f"Serve Modbus TCP; 0 picks a free port. With no serial line: {MODBUS_PORT}.",
        ),
    ] = None,
    rtu: Annotated[str | None, Option(metavar="PORT|pty", help=_PORT_HELP.format("RTU"))] = None,
    ascii: Annotated[
        str | None, Option(metavar="PORT|pty", help=_PORT_HELP.format("ASCII"))
    ] = None,
    baud: Annotated[
        int | None,
        Option(metavar="N", help="Bits per second; by default 9600.", rich_help_panel=options.LINE),
    ] = None,
    line_format: Annotated[
        str | None,
        Option(
            "--format",
            metavar="8N1",
            help="Data bits, parity, stop bits; by default 8N1.",
            rich_help_panel=options.LINE,
        ),
    ] = None,
    frame_gap: options.FrameGap = 0,
    strict_gaps: options.StrictGaps = False,
    echo: Annotated[
        bool | None,
        Option(help="The line hears what it sends: drop that.", rich_help_panel=options.LINE),
    ] = None,
    unit: Annotated[int | None, Option(metavar="N", help="The unit id; by default 1.")] = None,
    control: Annotated[
        str, Option(metavar="[HOST:]PORT", help="Where get, set and do reach the twin.")
    ] = str(CONTROL_PORT),
    clock: Annotated[
        str, Option(metavar="real|manual", help="A manual clock moves only by `do advance`.")
    ] = "real",
    config: options.Config = None,
    state: Annotated[
        str | None, Option(metavar="DIR", help="Keep what the device stores here, for next time.")
    ] = None,
    values: options.Values = None,
    runtime: Annotated[
        str | None,
        Option(metavar="NAME", help="micropython, cpython, or the path of your own MicroPython."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Run a device on this machine, until Ctrl-C."""
    for name in ("SIGINT", "SIGTERM"):  # SIGINT too: a shell starts `run &` with it ignored
        signal.signal(getattr(signal, name), signal.default_int_handler)
    try:
        model = find_model(device)
        with Twin(
            model,
            tcp=MODBUS_PORT if tcp is None and not rtu and not ascii else tcp,
            rtu=rtu,
            ascii=ascii,
            baud=baud,
            format=line_format,
            frame_gap=frame_gap,
            strict_gaps=strict_gaps,
            echo=echo,
            unit=unit,
            control=control,
            clock=clock,
            config=config,
            state=state,
            set=options.assignments(values),
            runtime=runtime,
        ) as twin:
            if as_json:
                facts = ("device", "runtime", "pid", "tcp", "serial", "control")
                print(json.dumps({name: getattr(twin, name) for name in facts} | {"panel": None}))
            else:
                _greet(twin, model)
            sys.stdout.flush()
            twin.wait()
    except KeyboardInterrupt:
        pass


def _greet(twin: Twin, model: Model) -> None:
    line, unit = twin.line, twin.unit
    role = "the master" if twin.is_master and twin.serial else f"unit {unit}"
    print(f"{twin.device} is running on {twin.runtime}, as {role}.")
    target = ""
    if twin.serial and line:
        print(f"  Modbus {line.mode.upper():5}  {twin.serial}  {line.baud} {line.format}")
        target = f" --{line.mode} {twin.serial} --baud {line.baud} --format {line.format}"
    if twin.tcp:
        print(f"  Modbus TCP    {twin.tcp}")
        target = _flag("--tcp", twin.tcp, MODBUS_PORT)
    print(f"  Control       {twin.control}")
    if unit != 1:
        target += f" --unit {unit}"
    control = _flag("--control", Endpoint.parse(twin.control, "--control"), CONTROL_PORT)
    print("\nTry, in another terminal:")
    if twin.tcp or not twin.is_master:
        what = shlex.join([str(model.source or model.name), model.example])
        print(f"  {_program()} read {what}{target}")
    print(f"  {_program()} get{control}")
    print("\nCtrl-C stops it.")


def _flag(name: str, endpoint: Endpoint, default_port: int) -> str:
    reachable = endpoint.reachable()
    return "" if reachable == Endpoint(LOOPBACK, default_port) else f" {name} {reachable}"


def _program() -> str:
    """How to call us from another terminal, whose PATH may not have us."""
    if which("modtwin"):
        return "modtwin"
    if Path(sys.argv[0]).stem == "modtwin":
        return shlex.quote(sys.argv[0])
    return f"{shlex.quote(sys.executable)} -m modtwin"
