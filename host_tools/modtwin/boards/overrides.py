"""Restarts a board's twin for one test, with that test's options and no stored state."""

import json
from contextlib import closing
from dataclasses import replace

from modtwin.boards.configure import read_settings
from modtwin.boards.repl import Repl
from modtwin.boards.settings import Changes
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import Model


class OtherDevice(ModtwinError):
    """The board was flashed as something else."""


def start_with_overrides(port: str, model: Model, changes: Changes, *, pins: bool) -> None:
    """Restart the twin with `changes`, which last until the board restarts.

    Without `pins`, every input is simulated and no wire is connected, as on a PC.
    """
    with closing(Repl(port)) as repl:
        config, settings = read_settings(repl)
        if config["device"] != model.name:
            raise OtherDevice(f"the board at {port} is flashed as {config['device']}")
        fresh = replace(settings, configuration=replace(settings.configuration, values={}))
        fresh = fresh if pins else replace(fresh, wires=())
        overrides = json.loads(fresh.changed(changes).files()["config.json"])
        overrides = {key: overrides[key] for key in ("unit", "clock", "set", "serial", "wires")}
        overrides["board"] = config["board"] | ({} if pins else {"inputs": []})
        repl.start_twin(overrides)


def start_without_links(port: str) -> None:
    """Restart the twin with no network and no serial line, which leaves it the most memory."""
    with closing(Repl(port)) as repl:
        repl.start_twin(dict.fromkeys(("tcp", "rtu_over_tcp", "udp", "serial")))


def clear_overrides(port: str) -> None:
    """Restart the board with its own configuration and state."""
    with closing(Repl(port)) as repl:
        repl.restart()
