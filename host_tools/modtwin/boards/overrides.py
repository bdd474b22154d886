"""Restarts a board's twin for one test: fresh, with the test's options, and storing nothing."""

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


def start_trial(port: str, model: Model, changes: Changes, *, pins: bool) -> None:
    """Without `pins`, every input is simulated, as on a PC. It lasts until the board restarts."""
    with closing(Repl(port)) as repl:
        config, settings = read_settings(repl)
        if config["device"] != model.name:
            raise OtherDevice(f"the board at {port} is flashed as {config['device']}")
        fresh = replace(settings, configuration=replace(settings.configuration, values={}))
        trial = json.loads(fresh.changed(changes).files()["config.json"])
        trial = {key: trial[key] for key in ("unit", "clock", "set", "serial")}
        trial["board"] = config["board"] | ({} if pins else {"inputs": []})
        repl.start_twin(trial)


def end_trials(port: str) -> None:
    """The board goes back to its own configuration and state."""
    with closing(Repl(port)) as repl:
        repl.restart()
