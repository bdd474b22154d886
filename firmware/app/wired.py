"""Connects a board's wires to its twin and its control channel. It is loaded only for wires."""

from compat import TYPE_CHECKING
from core.clock import Clock
from core.linked import start_up_only
from wires import WIRE_FORMAT, Wires, is_output
from world.errors import UsageError

if TYPE_CHECKING:
    from typing import Any

    from app.twin import Twin
    from control.commands import Commands
    from ports.board import BoardPort


@start_up_only
def open_wires(port: "BoardPort", config: "dict[str, Any]") -> Wires:
    """Switch the outputs off. An ESP32 keeps its pins' levels through its watchdog's restart."""
    if config["wire_format"] != WIRE_FORMAT:
        raise ValueError(f"wire format {config['wire_format']} is not {WIRE_FORMAT}")
    port.wires = wires = Wires(port.wire_pins(), config["wires"])
    return wires


@start_up_only
def connect_wires(wires: Wires, twin: "Twin", entries: "list[Any]") -> None:
    wires.connect(twin.device, entries)
    twin.clock = Clock(wires.tick, manual=twin.clock.manual)


class WiredCommands:
    """Replaces the control operations that wires affect."""

    def __init__(self, entries: "list[Any]") -> None:
        self._listed = [entry[:4] for entry in entries]
        self._drivers: dict[str, str] = {}  # the text of the wire that drives each value
        for text, kind, name, _, _, fixed_values in entries:
            if not is_output(kind):
                self._drivers.update(dict.fromkeys([name] + list(fixed_values), text))

    def install(self, commands: "Commands") -> None:
        operations = commands.operations
        self._plain = {op: operations[op] for op in ("info", "set", "do")}
        operations["info"], operations["selftest"] = self._info, _refuse_selftest
        operations["set"] = operations["do"] = self._change

    def _info(self, twin: "Any", request: "dict[str, Any]") -> object:
        info: Any = self._plain["info"](twin, request)
        info["wires"] = [
            {
                "name": name,
                "bit": bit,
                "wire": text,
                "direction": "out" if is_output(kind) else "in",
            }
            for text, kind, name, bit in self._listed
        ]
        return info

    def _change(self, twin: "Any", request: "dict[str, Any]") -> object:
        """Carry out a `set` or a `do`, unless it would change a value that a wire drives."""
        values, arguments = request.get("values"), request.get("args")
        for name, text in self._drivers.items():
            is_set = isinstance(values, dict) and name in values
            if is_set or (isinstance(arguments, dict) and arguments.get("register") == name):
                raise UsageError(
                    f"{name} cannot be set: the wire {text} drives it; "
                    "`modtwin configure --unwire` takes a wire off"
                )
        return self._plain[request["op"]](twin, request)


def _refuse_selftest(*_: object) -> None:
    raise UsageError(
        "the selftest would drive pins that have wires; first run `modtwin configure --unwire all`"
    )
