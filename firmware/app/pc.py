"""Runs a plant on a PC, from the folder that the launcher has prepared."""

import sys

from app.pc_links import open_link
from app.plant import Plant
from app.reply_time import ReplySettings
from app.twin import Twin, read_config
from compat import TYPE_CHECKING, print_exception
from control.commands import Commands, error_reply, runtime
from control.tcp import ControlListener
from control.writes import WriteLog
from core import heap, linked
from ports.unix import CannotListen, UnixPort
from ports.unix.disk import DiskStore
from storage.memory import MemoryStore
from storage.state import BadState
from world.errors import UsageError

if TYPE_CHECKING:
    from typing import Any

_RESERVED_PER_TWIN = 32_000  # bytes at the bottom of the heap
_SAVE_MS_PER_TWIN = 250  # in a large plant, so that saving never takes most of the time


def run(folder: str) -> int:
    """Serve until the launcher closes our standard input. Return the exit status."""
    port = UnixPort()
    plant = _start(port, folder)
    if not plant:
        return 1
    linked.release_start_up_code()
    try:
        port.loop.run()
        plant.stop()
    except KeyboardInterrupt as interrupt:  # it did not stop when it was told to
        _save_without_ticks(plant)
        port.warn("the firmware was interrupted here:")
        print_exception(interrupt)
    return 0


def _save_without_ticks(plant: Plant) -> None:
    """Save every twin, since a `tick` may be stuck. A save that is interrupted is made again."""
    unsaved = [twin.autosave for twin in plant.twins if twin.autosave]
    while unsaved:
        try:
            while unsaved:
                plant.loop.run_guarded(unsaved[-1].save_all)
                unsaved.pop()
        except KeyboardInterrupt:
            pass


@linked.start_up_only
def _start(port: UnixPort, folder: str) -> Plant | None:
    """Make the plant, and tell the launcher how that went."""
    config = read_config(folder)
    sys.path.extend(config["import_from"])
    port.save_interval_ms = max(port.save_interval_ms, _SAVE_MS_PER_TWIN * config["twins"])
    plant = Plant(port)
    heap.reserve_bottom(_RESERVED_PER_TWIN * (config["twins"] - 1))
    reply_settings: list[ReplySettings] = []
    problem = _add_twins(plant, folder, config["twins"], reply_settings)
    problem = problem or _open_links(plant, config, reply_settings)
    if not problem and config["scenarios"]:
        from app.scenario import start_scenarios

        problem = start_scenarios(plant, config["scenarios"])
    if not problem and len(plant.twins) > 1:
        _stagger_saves(plant)
    port.tell_launcher(problem or {"serving": runtime()})
    return None if problem else plant


def _stagger_saves(plant: Plant) -> None:
    """Spread the twins' saves over the interval. Together, they would delay every reply."""
    for twin in plant.twins:
        twin.save()
    for number, twin in enumerate(plant.twins):
        if twin.autosave:
            twin.autosave.stagger(number / len(plant.twins))


def _add_twins(
    plant: Plant, folder: str, count: int, reply_settings: list[ReplySettings]
) -> dict[str, object] | None:
    """Add a twin from each numbered subfolder. Return what went wrong, for the launcher."""
    for number in range(count):
        config = read_config(f"{folder}/{number}")
        store = DiskStore(config["state"]) if config["state"] else MemoryStore(4 * count)
        try:
            twin = Twin(plant.port, f"{folder}/{number}", config, store)
        except (BadState, UsageError) as error:
            return {"failure": error.args[0], "twin": number}
        plant.add(twin)
        reply_settings.append(ReplySettings(plant, twin))
        try:
            twin.preset(config["set"])
            if config.get("wires"):  # of a board, which the host wants checked
                from wires.check import check_wires

                check_wires(twin.device, config["wires"])
        except UsageError as error:
            names = list(twin.device.world.names())
            return {"refusal": error_reply(error), "names": names, "twin": number}
    return None


def _open_links(
    plant: Plant, config: "dict[str, Any]", reply_settings: list[ReplySettings]
) -> dict[str, object] | None:
    """Open the control port and the Modbus links. Return what went wrong, for the launcher."""
    try:
        server = plant.port.listen(*config["control"])
        # Lines come last: the launcher tries again if a port is taken, but relays a line only once.
        for link in sorted(config["links"], key=lambda link: "serial" in link):
            open_link(plant, link)
    except CannotListen as error:
        return {"cannot_listen": error.args}
    commands, writes = Commands(plant), WriteLog(plant.twins)
    commands.operations["writes"] = writes.page
    ControlListener(plant.loop, plant.twins[0].clock, server, commands.answer)
    if config["record"]:
        plant.tap().traffic(0, config["record"])
        writes.record(True)
    for settings in reply_settings:
        settings.apply()
    return None
