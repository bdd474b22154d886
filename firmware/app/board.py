"""Runs a twin on a board, from power-up until Ctrl-C."""

import os

import micropython

from app.button_and_led import ButtonAndLed
from app.plant import Plant
from app.twin import Twin, read_config
from compat import TYPE_CHECKING, const
from control.commands import Commands, error_reply
from control.console import Console
from storage.file_store import FileStore
from world.errors import UsageError

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ports.board import BoardPort
    from ports.board.network import Network

_CTRL_C = const(3)
_MEMORY_STORE_SHARE = const(16)  # its files may take a sixteenth of the heap


def run(make_port: "Callable[[], BoardPort]", folder: str, overrides: "Any" = None) -> None:
    """Serve the twin in `folder`, or if it cannot start, tell the control channel why.

    `overrides` replace entries of the configuration for this run, which then stores nothing.
    """
    port = make_port()
    plant = None
    try:
        try:
            plant = _start(port, folder, overrides)
        except Exception as error:
            port.close()
            led, port = port.wiring.get("led", "LED"), make_port()
            _report_failure(port, led, error)
        port.start_watchdog()
        port.loop.tasks.append(port.feed_watchdog)
        port.loop.run()
        raise KeyboardInterrupt  # the loop ends only after a Ctrl-C in the ESP32's timer callback
    except KeyboardInterrupt:
        if plant:
            micropython.kbd_intr(-1)  # a second Ctrl-C must not end the save
            plant.stop()
    finally:
        micropython.kbd_intr(_CTRL_C)
        port.close()


def _start(port: "BoardPort", folder: str, overrides: "Any") -> Plant:
    config = read_config(folder)
    config.update(overrides or {})
    port.wiring = config["board"]
    addresses = {key: config[key] for key in ("tcp", "rtu_over_tcp") if config.get(key)}
    # The network comes first: it is slow to start, and the radio takes a state machine.
    network = port.open_network(config["network"]) if addresses else None

    plant = Plant(port)
    store = _open_store(port, None if overrides else folder, config["device"])
    twin = Twin(port, folder, config, store)
    plant.add(twin)
    _preset(twin, config)
    if config["serial"]:
        plant.serve_serial(config["serial"], [twin])
    if network:
        for key, address in addresses.items():
            link = plant.serve_tcp(address, [twin], key != "tcp")
            network.on_link_down.append(link.close_connections)
        network.start(twin.device)
        port.loop.tasks.append(network.run_due)
    port.loop.tasks.append(ButtonAndLed(port.button(), port.led(), twin.device).run_due)
    _open_console(port, plant, network, addresses)
    return plant


def _open_store(port: "BoardPort", folder: str | None, device: str) -> FileStore:
    if not folder:
        from storage.memory import MemoryStore

        return MemoryStore(_MEMORY_STORE_SHARE)
    store = FileStore(f"{folder}/state/{device}", port.feed_watchdog)
    for path in (folder + "/state", store.folder):
        try:
            os.mkdir(path)
        except OSError:
            pass  # it exists; or if not, the first write will say why
    return store


def _preset(twin: Twin, config: "dict[str, Any]") -> None:
    address = config["network"]["address"]
    if address:
        twin.device.store_address(None if address == "dhcp" else tuple(address))
        twin.device.power_up()
    try:
        twin.preset(config["set"])
    except UsageError as error:
        raise ValueError(error_reply(error)["error"]) from None


def _open_console(
    port: "BoardPort", plant: Plant, network: "Network | None", addresses: "dict[str, Any]"
) -> None:
    def board_info() -> dict[str, object]:
        info = {"board": port.wiring["name"], "tcp": None, "failure": None}
        info["warnings"] = port.warnings
        info["joining"] = bool(network and not network.ip_address)
        if network and network.ip_address:
            for key, (_, number) in addresses.items():
                info[key] = f"{network.ip_address}:{number}"
        return info

    def selftest(*_: object) -> object:
        from app.selftest import SelfTest

        return SelfTest(port).run()

    commands = Commands(plant, board_info)
    commands.operations["selftest"] = selftest
    Console(port.loop, port.usb(), commands.answer)


def _report_failure(port: "BoardPort", led: int | str | None, error: Exception) -> None:
    """Light the fault LED, and answer the control channel with the reason."""
    from control.failure import FailedStart

    port.light(led)
    cause = "heap is full" if isinstance(error, MemoryError) else "configuration is bad"
    failure = FailedStart(f"the board's {cause}: {type(error).__name__}: {error}")
    Console(port.loop, port.usb(), failure.answer)
