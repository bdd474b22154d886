"""`configure`: change a flashed board's config.json, and nothing else."""

import json
from contextlib import closing
from typing import Any

from modtwin.boards.bundle import CONFIG, HOME, bundle
from modtwin.boards.chips import CHIPS
from modtwin.boards.repl import Repl
from modtwin.boards.settings import Changes, Settings
from modtwin.boards.wires import WIRE_FORMAT
from modtwin.config.configuration import CONFIG_FORMAT
from modtwin.core.firmware_json import to_json
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import OWN_BEHAVIOUR, Model, find_model, flashed_model

# The other entries belong with the code that was flashed, which may be another version's.
_CHANGEABLE = ("unit", "clock", "set", "serial", "tcp", "rtu_over_tcp", "network")


def configure(port: str, changes: Changes) -> tuple[Settings, dict[str, Any]]:
    """Apply the changes and restart the board. Return its settings and its twin's `info`."""
    with closing(Repl(port)) as repl:
        try:
            config, old = read_settings(repl)
            if changes.wires and "wire_format" not in config:
                raise ModtwinError(
                    f"the firmware on the board at {repl.name} is too old for wires; "
                    "give them to `modtwin flash`"
                )
            new = old.changed(changes)
            if changes.wires:  # it raises if their code does not fit the heap
                bundle(CHIPS[new.board["chip"]], new.configuration.model, new.files())
            written = json.loads(new.files()["config.json"])
            changed = config | {key: written[key] for key in _CHANGEABLE}
            if changes.wires or new.wires != old.wires:
                changed["wires"] = written["wires"]
            if new.udp != old.udp:
                changed["udp"] = written.get("udp")
            if changed != {"rtu_over_tcp": None} | config:
                repl.write(CONFIG, to_json(changed).encode())
        except (ModtwinError, KeyboardInterrupt):
            repl.restart()
            raise
        with new.network.password_hidden():
            info = repl.start_twin()
    if changes.udp and info.get("tcp") and "udp" not in info:
        raise ModtwinError(
            f"the firmware at {port} is too old for UDP; give --udp to `modtwin flash`"
        )
    return new, info


def read_settings(repl: Repl) -> tuple[dict[str, Any], Settings]:
    """Return the board's config.json, both as it is stored and as `Settings`."""
    if not repl.files(CONFIG):
        raise ModtwinError(f"the board at {repl.name} has no twin; put one on with `modtwin flash`")
    content = repl.read(CONFIG)
    try:
        config = json.loads(content)
        if config["format"] == CONFIG_FORMAT and config.get("wire_format", 1) == WIRE_FORMAT:
            return config, Settings.parse(_model(repl, config), config)
    except (ValueError, LookupError, TypeError, AttributeError, ModtwinError):
        pass
    raise ModtwinError(
        f"the configuration on the board at {repl.name} is damaged, or from another version of "
        "modtwin; write it anew with `modtwin flash`"
    )


def _model(repl: Repl, config: dict[str, Any]) -> Model:
    """Return the board's model.

    A user's own device is read from the board, since its CSV may have changed or be gone.
    """
    if config["behaviour"] == OWN_BEHAVIOUR:
        return flashed_model(config, repl.read(f"{HOME}/registers.map"))
    return find_model(config["device"])
