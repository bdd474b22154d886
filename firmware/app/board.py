"""Runs a twin on a board, from power-up until Ctrl-C."""

import os
import sys

import micropython

from app.button_and_led import ButtonAndLed
from app.plant import Plant
from app.twin import Twin, read_config
from compat import TYPE_CHECKING, const, print_exception, ticks_diff, ticks_ms
from control.commands import Commands, error_reply, memory
from control.console import Console
from core import heap, linked
from storage.file_store import FileStore
from world.errors import UsageError

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ports.board import BoardPort
    from ports.board.network import Network

_CTRL_C = const(3)
_RESTART_NOTE = "/restarted"  # in the firmware's folder: why the board has restarted itself
_MIN_UPTIME_MS = const(60_000)  # between two such restarts
_MEMORY_CHECK_MS = const(1000)
_MAX_STARVED_CHECKS = const(20)  # in a row
_MEMORY_STORE_SHARE = const(16)  # its files may take a sixteenth of the heap
_SELFTEST_KB = const(12)  # of the heap
_SAMPLER_KB = const(16)  # more, if the device has not loaded it


def run(make_port: "Callable[[], BoardPort]", folder: str, overrides: "Any" = None) -> None:
    """Serve the twin in `folder`, or if that fails, tell the control channel why.

    `overrides` replace entries of the configuration for this run, which then stores nothing.
    """
    port = make_port()
    port.loop.print_error = lambda error: _print_traceback(error, folder)
    plant = None
    try:
        try:
            plant = _start(port, folder, overrides)
            linked.release_start_up_code()
            _start_watchdog(port)
            try:
                port.loop.run()
            finally:
                if port.wires:  # now, since the save that follows may take seconds
                    port.wires.close()
            raise KeyboardInterrupt  # it ends only after a Ctrl-C in the ESP32's timer callback
        except Exception as error:
            cause = "its main loop has failed" if plant else "the board's configuration is bad"
            if isinstance(error, MemoryError) or port.is_system_memory_low():
                cause = "the board has run out of memory"
            reason = f"{cause}: {type(error).__name__}: {error}"
            if plant:
                plant.stop()
                plant = None
                _restart_unless_repeated(port, folder, reason)
            port.close()
            led, port = port.wiring.get("led", "LED"), make_port()
            _answer_with_failure(port, led, reason)
            _start_watchdog(port)
            port.loop.run()
    except KeyboardInterrupt:
        if plant:
            micropython.kbd_intr(-1)  # a second Ctrl-C must not end the save
            plant.stop()
    finally:
        micropython.kbd_intr(_CTRL_C)
        port.close()


def _start_watchdog(port: "BoardPort") -> None:
    port.start_watchdog()
    port.loop.tasks.append(port.feed_watchdog)


def _selftest(port: "BoardPort", network: "Network | None") -> object:
    """Run the self-test. Its code is freed once its results have been sent."""
    heap.before_import()
    if sys.platform == "esp32" and network:
        _check_room_for_selftest(port)
    from app.selftest import run_selftest

    linked.unload(run_selftest)
    return run_selftest(port)


def _check_room_for_selftest(port: "BoardPort") -> None:
    """Raise UsageError if the heap would have to take Wi-Fi's memory, which it may never return."""
    free_kb = (heap.free() - port.system_memory()["idf_largest_block"]) // 1000
    needed_kb = _SELFTEST_KB + (0 if port.sampler else _SAMPLER_KB)
    if free_kb < needed_kb:
        raise UsageError(
            f"no room for the selftest: it needs {needed_kb} kB of the heap, and {free_kb} are "
            "free; `modtwin selftest` restarts the twin to make room"
        )


def _print_traceback(error: Exception, folder: str) -> None:
    try:
        from core.tracebacks import print_with_source_names

        print_with_source_names(error, folder + "/symbols")
    except (OSError, MemoryError):
        print_exception(error)


@linked.start_up_only
def _start(port: "BoardPort", folder: str, overrides: "Any") -> Plant:
    _read_restart_note(port, folder)
    config = read_config(folder)
    config.update(overrides or {})
    port.wiring = config["board"]
    if config.get("wires"):
        from app.wired import WiredCommands, connect_wires, open_wires

        wires = open_wires(port, config)
    addresses = {key: config[key] for key in ("tcp", "rtu_over_tcp", "udp") if config.get(key)}
    # The network comes first: it is slow to start, and the radio takes a state machine.
    network = port.open_network(config["network"]) if addresses else None

    plant = Plant(port)
    store = _open_store(port, None if overrides else folder, config["device"])
    twin = Twin(port, folder, config, store)
    plant.add(twin)
    if "modbus_reply_time" in config["set"]:
        from app.reply_time import ReplySettings

        port.loop.tasks.append(ReplySettings(plant, twin).apply)
    _preset(twin, config)
    if port.wires:
        connect_wires(wires, twin, config["wires"])
    if config["serial"]:
        plant.serve_serial(config["serial"], [twin])
    if network:
        for key, address in addresses.items():
            if key == "udp":
                from app.udp import serve_udp

                serve_udp(plant, address, [twin])
            else:
                link = plant.serve_tcp(address, [twin], key != "tcp")
                network.on_link_down.append(link.close_connections)
        network.start(twin.device)
        port.loop.tasks.append(network.run_due)
        if sys.platform == "esp32":
            port.loop.tasks.append(_memory_guard(port, folder, plant))
    port.loop.tasks.append(ButtonAndLed(port.button(), port.led(), twin.device).run_due)
    commands = _open_console(port, plant, network, addresses)
    if port.wires:
        WiredCommands(config["wires"]).install(commands)
    if port.sampler:  # the start itself is no gap
        port.sampler.refresh()
        port.sampler.gaps = 0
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
) -> Commands:
    def board_info() -> dict[str, object]:
        info = {"board": port.wiring["name"], "tcp": None, "failure": None}
        info["warnings"] = port.warnings
        info["input_gaps"] = port.sampler.gaps if port.sampler else 0
        info["joining"] = bool(network and not network.ip_address)
        if network and network.ip_address:
            for key, (_, number) in addresses.items():
                info[key] = f"{network.ip_address}:{number}"
        return info

    commands = Commands(plant, board_info)
    commands.operations["selftest"] = lambda *_: _selftest(port, network)
    commands.operations["memory"] = lambda *given: dict(memory(*given), **port.system_memory())
    Console(port.loop, port.usb(), commands.answer)
    return commands


# Failures


def _memory_guard(port: "BoardPort", folder: str, plant: Plant) -> "Callable[[], None]":
    """Return a task that restarts the board once its heap has kept the network's memory."""
    checked_ms, starved_checks = ticks_ms(), 0

    def check() -> None:
        nonlocal checked_ms, starved_checks
        if ticks_diff(ticks_ms(), checked_ms) >= _MEMORY_CHECK_MS:
            checked_ms = ticks_ms()
            starved_checks = starved_checks + 1 if port.has_heap_starved_system() else 0
            if starved_checks and not starved_checks % _MAX_STARVED_CHECKS:
                plant.stop()
                _restart_unless_repeated(port, folder, "its heap took the memory of Wi-Fi")

    return check


def _answer_with_failure(port: "BoardPort", led: int | str | None, reason: str) -> None:
    """Light the fault LED, and have the control channel give the reason."""
    from control.failure import FailedStart

    port.light(led)
    Console(port.loop, port.usb(), FailedStart(reason).answer)


def _restart_unless_repeated(port: "BoardPort", folder: str, reason: str) -> None:
    """Reset the chip, and note why. Return instead if that has just been tried."""
    restarted_ms = port.restarted_ms
    if restarted_ms is not None and 0 <= ticks_diff(ticks_ms(), restarted_ms) < _MIN_UPTIME_MS:
        return
    try:
        with open(folder + _RESTART_NOTE, "w", encoding="utf-8") as note:
            note.write(reason)
    except OSError:
        return  # without the note, it could restart for ever
    port.reset()


def _read_restart_note(port: "BoardPort", folder: str) -> None:
    try:
        with open(folder + _RESTART_NOTE, encoding="utf-8") as note:
            port.warn("it has restarted itself, since " + note.read())
        os.remove(folder + _RESTART_NOTE)
    except OSError:
        return
    port.restarted_ms = ticks_ms()
