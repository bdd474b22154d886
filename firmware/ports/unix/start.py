"""A plant's life on a PC, from the launcher's folder to the exit status."""

import sys

import heap
from compat import TYPE_CHECKING
from devices.world import Mistake
from links.commands import Commands, refusal, runtime
from links.control_port import ControlLink
from plant import Plant
from ports.unix import CannotListen, UnixPort
from ports.unix.disk import DiskShelf
from storage.memory import MemoryShelf
from storage.state import BadState
from twin import Twin, read_config

if TYPE_CHECKING:
    from typing import Any

_HOLE_EACH = 32_000  # bytes
_SAVE_MS_EACH = 250  # in a large plant, so that saving never takes most of the time


def run(folder: str) -> int:
    config = read_config(folder)
    sys.path.extend(config["import_from"])
    port = UnixPort()
    port.save_interval_ms = max(port.save_interval_ms, _SAVE_MS_EACH * config["twins"])
    plant = Plant(port)
    heap.keep_clear(_HOLE_EACH * (config["twins"] - 1))
    news = _add_twins(plant, folder, config["twins"]) or _serve(plant, config)
    if not news and len(plant.twins) > 1:
        _spread_saves(plant)
    port.tell_launcher(news or {"serving": runtime()})
    if news:
        return 1
    try:
        port.loop.run()
    except KeyboardInterrupt:
        pass
    plant.stop()
    if port.failure:
        port.tell_launcher({"failure": port.failure})
    return 1 if port.failure else 0


def _spread_saves(plant: Plant) -> None:
    """Saves that fell due together would hold every reply up."""
    for twin in plant.twins:
        twin.save()
    for number, twin in enumerate(plant.twins):
        if twin.keeper:
            twin.keeper.stagger(number / len(plant.twins))


def _add_twins(plant: Plant, folder: str, count: int) -> dict[str, object] | None:
    """Returns what went wrong. Each twin has a folder of its own, named by its number."""
    for number in range(count):
        config = read_config(f"{folder}/{number}")
        shelf = DiskShelf(config["state"]) if config["state"] else MemoryShelf(4 * count)
        try:
            twin = Twin(plant.port, f"{folder}/{number}", config, shelf)
        except (BadState, Mistake) as error:
            return {"failure": error.args[0], "twin": number}
        plant.add(twin)
        try:
            twin.preset(config["set"])
        except Mistake as mistake:
            names = list(twin.device.world.names())
            return {"refusal": refusal(mistake), "names": names, "twin": number}
    return None


def _serve(plant: Plant, config: "dict[str, Any]") -> dict[str, object] | None:
    port = plant.port
    try:
        server = port.listen(*config["control"])
        # Lines come last: the launcher tries again if a port is taken, but relays a line only once.
        for link in sorted(config["links"], key=lambda link: "serial" in link):
            twins = [plant.twins[number] for number in link["twins"]]
            if "serial" in link:
                plant.serve_serial(link["serial"], twins)
            else:
                plant.serve_tcp(link["address"], twins, link["rtu"])
    except CannotListen as error:
        return {"cannot_listen": error.args}
    ControlLink(port.loop, plant.twins[0].clock, server, Commands(plant))
    if config["record"]:
        plant.probe().traffic(0, config["record"])
    return None
