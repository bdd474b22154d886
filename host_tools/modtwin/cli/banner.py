"""The message that `run` prints once the twin or plant is serving."""

import shlex
import subprocess
import sys
from pathlib import Path
from shutil import which

from modtwin.cli.output import print_table
from modtwin.endpoint import CONTROL_PORT, LOOPBACK, MODBUS_PORT, Endpoint
from modtwin.maps.catalog import Model
from modtwin.plant import Plant
from modtwin.twin import Twin

# Quotes words for a shell. That of Windows takes no single quotes.
_join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join


def as_dict(running: Twin | Plant) -> dict[str, object]:
    """Return the object for --json. For a plant, a kind of link is set if it has just one."""
    process = {"runtime": running.runtime, "pid": running.pid}
    rest = {"control": running.control, "panel": running.panel}
    if isinstance(running, Twin):
        return {"device": running.device, **process, **_links(running), **rest}
    devices = {
        name: {"device": twin.device, "unit": twin.unit, **_links(twin)}
        for name, twin in running.items()
    }
    only = {}
    for kind in ("tcp", "udp", "tls", "serial"):
        found = {device[kind] for device in devices.values()} - {None}
        only[kind] = found.pop() if len(found) == 1 else None
    return {"device": None, **process, **only, **rest, "devices": devices}


def _links(twin: Twin) -> dict[str, object]:
    gateway = {"rtu_over_tcp": twin.rtu_over_tcp} if twin.rtu_over_tcp else {}
    return {"tcp": twin.tcp, "udp": twin.udp, "tls": twin.tls, "serial": twin.serial, **gateway}


def print_plant(plant: Plant) -> None:
    print(f"{len(plant)} devices are running on {plant.runtime}. Control: {plant.control}\n")
    rows = []
    for name, twin in plant.items():
        line = None
        if twin.line:
            line = f"{twin.line.mode} {twin.serial} {twin.line.baud} {twin.line.format}"
        gateway = twin.rtu_over_tcp and f"rtu-over-tcp {twin.rtu_over_tcp}"
        ports = {"tcp": twin.tcp, "udp": twin.udp, "tls": twin.tls}
        served = [f"{kind} {port}" for kind, port in ports.items() if port]
        links = ", ".join(filter(None, [*served, gateway, line]))
        rows.append((name, twin.device, twin.unit, links))
    print_table(("Name", "Device", "Unit", "Serves"), rows)
    if plant.panel:
        print(f"\nPanel: {plant.panel}")
    control = _flag("--control", plant.control, CONTROL_PORT)
    print(f"\nTry, in another terminal:\n  {_program()} get --device {rows[0][0]}{control}")
    print("\nCtrl-C stops it.")


def print_twin(twin: Twin, model: Model) -> None:
    line, unit = twin.line, twin.unit
    role = "the master" if twin.is_master and twin.serial else f"unit {unit}"
    print(f"{twin.device} is running on {twin.runtime}, as {role}.")
    target = ""
    if twin.tls:
        print(f"  Modbus TLS    {twin.tls}")
        target = f" --tls {twin.tls.reachable()} --ca CA.pem"
    if twin.udp:
        print(f"  Modbus UDP    {twin.udp}")
        target = f" --udp {twin.udp.reachable()}"
    if twin.serial and line:
        print(f"  Modbus {line.mode.upper():5}  {twin.serial}  {line.baud} {line.format}")
        target = f" --{line.mode} {_join([twin.serial])} --baud {line.baud} --format {line.format}"
    if twin.rtu_over_tcp:
        print(f"  RTU over TCP  {twin.rtu_over_tcp}")
        target = f" --rtu socket://{twin.rtu_over_tcp.reachable()}"
    if twin.tcp:
        print(f"  Modbus TCP    {twin.tcp}")
        target = _flag("--tcp", twin.tcp, MODBUS_PORT)
    print(f"  Control       {twin.control}")
    if twin.panel:
        print(f"  Panel         {twin.panel}")
    if unit != 1:
        target += f" --unit {unit}"
    control = _flag("--control", Endpoint.parse(twin.control, "--control"), CONTROL_PORT)
    print("\nTry, in another terminal:")
    if twin.tcp or not twin.is_master:
        what = _join([str(model.source or model.name), model.example])
        print(f"  {_program()} read {what}{target}")
    print(f"  {_program()} get{control}")
    print("\nCtrl-C stops it.")


def _flag(name: str, endpoint: Endpoint, default_port: int) -> str:
    reachable = endpoint.reachable()
    return "" if reachable == Endpoint(LOOPBACK, default_port) else f" {name} {reachable}"


def _program() -> str:
    """Return the command that starts modtwin in another terminal, whose PATH may lack it."""
    if which("modtwin"):
        return "modtwin"
    if Path(sys.argv[0]).stem == "modtwin":
        return _join([sys.argv[0]])
    return _join([sys.executable, "-m", "modtwin"])
