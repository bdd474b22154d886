"""A twin's life on a board, from power-up to Ctrl-C."""

import gc
import os

import micropython
from machine import Pin

from compat import TYPE_CHECKING, const
from links.commands import PROTOCOL, runtime
from ports.board.console import Console
from ports.board.front import Front
from storage.shelf import Shelf
from twin import Twin, read_config

if TYPE_CHECKING:
    from collections.abc import Callable

    from ports.board import BoardPort

_CTRL_C = const(3)


def run(make_port: "Callable[[], BoardPort]", folder: str) -> None:
    port = make_port()
    twin = None
    try:
        try:
            twin = _start(port, folder)
        except Exception as error:
            port.close()
            led, port = port.wiring.get("led", "LED"), make_port()
            _fail(port, led, f"the board's configuration is bad: {type(error).__name__}: {error}")
        gc.collect()
        port.start_watchdog()
        port.loop.chores.append(port.feed_watchdog)
        port.loop.run()
    except KeyboardInterrupt:
        if twin:
            micropython.kbd_intr(-1)  # a second Ctrl-C must not end the save
            twin.stop()
    finally:
        micropython.kbd_intr(_CTRL_C)
        port.close()


def _start(port: "BoardPort", folder: str) -> Twin:
    config = read_config(folder)
    port.wiring = wiring = config["board"]
    # The network comes first: it takes its time, and the radio takes a state machine.
    network = None
    if config["tcp"] and (wiring["network"] == "w5500" or config["network"]["ssid"]):
        from ports.board.network import Network

        network = Network(wiring["network"], config["network"])

    twin = Twin(port, folder, config, _shelf(port, folder + "/state", config["device"]))
    address = config["network"]["address"]
    if address:
        twin.device.store_address(None if address == "dhcp" else tuple(address))
        twin.device.power_up()
    refusal = twin.preset(config["set"])
    if refusal:
        raise ValueError(refusal["error"])
    if config["serial"]:
        twin.serve_serial(config["serial"])
    if network:
        link = twin.serve_tcp(*config["tcp"])
        port.loop.chores.append(network.serve(twin.device, link.drop_all))
    port.loop.chores.append(Front(wiring, twin.device).attend)

    def about() -> dict[str, object]:
        tcp = network and network.ip_address and f"{network.ip_address}:{config['tcp'][1]}"
        return {"board": wiring["name"], "tcp": tcp, "failure": None, "warnings": port.warnings}

    def selftest(_: object) -> object:
        from ports.board.selftest import SelfTest

        return SelfTest(port).run()

    twin.commands.about_port = about
    twin.commands.operations["selftest"] = selftest
    Console(port.loop, twin.commands.answer)
    return twin


def _shelf(port: "BoardPort", folder: str, device: str) -> Shelf:
    shelf = Shelf(folder + "/" + device, port.feed_watchdog)
    for path in (folder, shelf.folder):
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
