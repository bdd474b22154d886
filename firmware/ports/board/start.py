"""A twin's life on a board, from power-up to Ctrl-C."""

import os

import micropython
from machine import Pin

from compat import TYPE_CHECKING, const
from devices.world import Mistake
from links.commands import PROTOCOL, Commands, refusal, runtime
from plant import Plant
from ports.board.console import Console
from ports.board.front import Front
from storage.shelf import Shelf
from twin import Twin, read_config

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ports.board import BoardPort

_CTRL_C = const(3)


def run(make_port: "Callable[[], BoardPort]", folder: str, trial: "Any" = None) -> None:
    """A `trial` replaces parts of the configuration for this run, which then stores nothing."""
    port = make_port()
    plant = None
    try:
        try:
            plant = _start(port, folder, trial)
        except Exception as error:
            port.close()
            led, port = port.wiring.get("led", "LED"), make_port()
            cause = "heap is full" if isinstance(error, MemoryError) else "configuration is bad"
            _fail(port, led, f"the board's {cause}: {type(error).__name__}: {error}")
        port.start_watchdog()
        port.loop.chores.append(port.feed_watchdog)
        port.loop.run()
        raise KeyboardInterrupt  # the loop ends only for one that fell into the ESP32's timer
    except KeyboardInterrupt:
        if plant:
            micropython.kbd_intr(-1)  # a second Ctrl-C must not end the save
            plant.stop()
    finally:
        micropython.kbd_intr(_CTRL_C)
        port.close()


def _start(port: "BoardPort", folder: str, trial: "Any") -> Plant:
    config = read_config(folder)
    config.update(trial or {})
    port.wiring = wiring = config["board"]
    # The network comes first: it takes its time, and the radio takes a state machine.
    network = None
    listeners = {}  # no closure here may name `config`, or it would stay in the heap
    for key in ("tcp", "rtu_over_tcp"):
        if config.get(key):
            listeners[key] = config[key]
    if listeners and (wiring["network"] == "w5500" or config["network"]["ssid"]):
        from ports.board.network import Network

        network = Network(wiring["network"], config["network"])

    plant = Plant(port)
    twin = Twin(port, folder, config, _shelf(port, None if trial else folder, config["device"]))
    plant.add(twin)
    address = config["network"]["address"]
    if address:
        twin.device.store_address(None if address == "dhcp" else tuple(address))
        twin.device.power_up()
    try:
        twin.preset(config["set"])
    except Mistake as mistake:
        raise ValueError(refusal(mistake)["error"]) from None
    if config["serial"]:
        plant.serve_serial(config["serial"], [twin])
    if network:
        links = [plant.serve_tcp(listeners[key], [twin], key != "tcp") for key in listeners]
        port.loop.chores.append(network.serve(twin.device, links))
    port.loop.chores.append(Front(wiring, twin.device).attend)

    def about() -> dict[str, object]:
        facts = {"board": wiring["name"], "tcp": None, "failure": None, "warnings": port.warnings}
        facts["joining"] = bool(network and not network.ip_address)
        if network and network.ip_address:
            facts.update({key: f"{network.ip_address}:{listeners[key][1]}" for key in listeners})
        return facts

    def selftest(*_: object) -> object:
        from ports.board.selftest import SelfTest

        return SelfTest(port).run()

    commands = Commands(plant)
    commands.about_port = about
    commands.operations["selftest"] = selftest
    Console(port.loop, commands.answer)
    return plant


def _shelf(port: "BoardPort", folder: str | None, device: str) -> Shelf:
    if not folder:
        from storage.memory import MemoryShelf

        return MemoryShelf(16)
    shelf = Shelf(f"{folder}/state/{device}", port.feed_watchdog)
    for path in (folder + "/state", shelf.folder):
        try:
            os.mkdir(path)
        except OSError:
            pass  # it is there; or if not, the first write will say why
    return shelf


def _fail(port: "BoardPort", led: int | str | None, failure: str) -> None:
    """Serve nothing, but light the fault LED and tell whoever asks."""
    try:
        Pin(led, Pin.OUT, value=1)
    except (TypeError, ValueError):
        pass  # it has none
    info = {"protocol": PROTOCOL, "device": None, "runtime": runtime(), "failure": failure}

    def answer(request: object) -> dict[str, object]:
        asked = request if isinstance(request, dict) else {}
        reply = {"id": asked["id"]} if isinstance(asked.get("id"), (int, str)) else {}
        if asked.get("op") == "info":
            return dict(reply, ok=True, result=info)
        if asked.get("op") == "get" and asked.get("names") == ["fault_led"]:
            return dict(reply, ok=True, result={"fault_led": "on"})
        return dict(reply, ok=False, error=failure + "; configure or flash it again")

    Console(port.loop, answer)
