"""A twin's life on a PC, from the launcher's folder to the exit status."""

import sys

from devices.world import Mistake
from links.commands import runtime
from ports.unix import CannotListen, UnixPort
from ports.unix.shelves import DiskShelf, MemoryShelf
from storage.state import BadState
from twin import Twin, read_config


def run(folder: str) -> int:
    config = read_config(folder)
    sys.path.extend(config["import_from"])
    port = UnixPort()
    shelf = DiskShelf(config["state"]) if config["state"] else MemoryShelf(1)
    try:
        twin = Twin(port, folder, config, shelf)
        refusal = twin.preset(config["set"])
    except (BadState, Mistake) as error:
        port.tell_launcher({"failure": error.args[0]})
        return 1
    if refusal:
        port.tell_launcher({"refusal": refusal, "names": list(twin.device.world.names())})
        return 1
    try:
        if config["tcp"]:
            twin.serve_tcp(*config["tcp"])
        if config["serial"]:
            twin.serve_serial(config["serial"])
        twin.serve_control(*config["control"])
    except CannotListen as error:
        port.tell_launcher({"cannot_listen": error.args})
        return 1

    port.tell_launcher({"serving": runtime()})
    try:
        port.loop.run()
    except KeyboardInterrupt:
        pass
    twin.stop()
    if port.failure:
        port.tell_launcher({"failure": port.failure})
    return 1 if port.failure else 0
