"""Estimates the heap that a twin needs on a board, to refuse one that cannot fit.

The factors are fitted to `make bench ARGS="chip esp32"`.
"""

import json
import struct
from collections.abc import Mapping
from typing import Any

from modtwin.errors import ModtwinError

# By chip, and by the network that is in use.
_HEAP = {
    ("rp2", None): 241_000,
    ("rp2", "wifi"): 205_000,
    ("rp2", "w5500"): 209_000,
    ("esp32", None): 160_000,
    ("esp32", "wifi"): 124_000,
}
_BASE = 6000  # MicroPython's own, and the file system's buffers
_PER_CODE_BYTE = 1.38  # the objects that loading and starting it makes, too
_PER_ROW = 5
_PER_OWN_ROW = 4
_PER_KEPT_ROW, _PER_KEPT_BYTE = 34, 2.7  # during a save in which all have changed
_ROW, _KEPT_ROLES = "<HBBHH", (1, 2)  # in registers.map; settings and totals
_PER_BEHAVIOUR_BYTE = 7  # of its bytecode; the board compiles it, which takes most of this
_PER_WIRE = 500
_TO_WORK_IN = 13_000  # for the start, and then for four masters, a save and a trace


def check_fit(platform: str, code_sizes: Mapping[str, int], files: Mapping[str, bytes]) -> None:
    """Raise ModtwinError if the twin cannot fit its board.

    Args:
        code_sizes: The bytes of the compiled code that this configuration loads: "firmware", and
            "behaviour" if there is a behaviour file.
        files: Its config.json and registers.map.
    """
    config = json.loads(files["config.json"])
    parts = {
        "the firmware": _BASE + _PER_CODE_BYTE * code_sizes["firmware"] + _TO_WORK_IN,
        "the map": _map_bytes(files["registers.map"], config["behaviour"]),
        "the behaviour file": _PER_BEHAVIOUR_BYTE * code_sizes.get("behaviour", 0),
        "the wires": _PER_WIRE * len(config.get("wires", ())),
        # The file is in the heap while it is parsed, beside what it is parsed into.
        "the configuration": 2 * len(files["config.json"]),
    }
    network = network_in_use(config)
    needed, heap = sum(parts.values()), _HEAP[platform, _image_network(platform, config, network)]
    if needed > heap:
        shares = ", ".join(f"{size / 1000:.0f} for {part}" for part, size in parts.items() if size)
        cures = ["shorten the map or the behaviour file", "use a board with more"]
        if config.get("wires"):
            cures.insert(0, "leave out the wires")
        if network and needed <= _HEAP[platform, None] and platform == "esp32":
            cures.insert(0, "leave out --wifi")
        raise ModtwinError(
            f"{config['device']} needs about {needed / 1000:.0f} kB of heap ({shares}), and "
            f"{config['board']['name']}{' with Wi-Fi' if network == 'wifi' else ''} has "
            f"{heap // 1000}; {', or '.join(cures)}"
        )


def _map_bytes(packed: bytes, behaviour: str) -> float:
    """Return what the map takes. A user's device also keeps its defaults, and saves in base64."""
    line, _, rest = packed.partition(b"\n")
    header = json.loads(line)
    total: float = _PER_ROW * header["registers"] + header["size"]
    if behaviour.startswith("devices.own"):
        rows = struct.iter_unpack(_ROW, rest[: struct.calcsize(_ROW) * header["registers"]])
        kept = [size for _, _, size, access, _ in rows if access >> 1 in _KEPT_ROLES]
        total += _PER_OWN_ROW * header["registers"] + header["size"]
        total += _PER_KEPT_ROW * len(kept) + _PER_KEPT_BYTE * sum(kept)
    return total


def network_in_use(config: dict[str, Any]) -> str | None:
    listens = config.get("tcp") or config.get("rtu_over_tcp") or config.get("udp")
    kind: str | None = config["board"]["network"]
    return kind if listens and (kind == "w5500" or config["network"]["ssid"]) else None


def loaded_modules(config: dict[str, Any], linked: set[str]) -> set[str]:
    """Return the modules that a configuration loads beyond the resident ones."""
    modules = {"modbus.bits"}
    if "inputs.bank" in linked:
        modules |= {"inputs.simulated", "ports.board.sampler"}
    if serial := config["serial"]:
        modules |= {"links.serial", f"modbus.{serial['mode']}"}
    if network_in_use(config):
        modules |= {"links.tcp", "ports.board.network", "ports.sockets"}
        modules |= {"links.rtu_over_tcp"} if config.get("rtu_over_tcp") else set()
        modules |= {"app.udp"} if config.get("udp") else set()
    return modules | _wire_modules(config)


def _wire_modules(config: dict[str, Any]) -> set[str]:
    kinds = {kind for _, kind, *_ in config.get("wires", ())}
    if not kinds:
        return set()
    modules = {"app.wired", "wires", "wires.target"}
    modules |= {f"ports.{port}.wire_pins" for port in ("board", "rp2", "esp32")}
    modules |= {"wires.outputs" if kind.endswith("-out") else "wires.inputs" for kind in kinds}
    if kinds & {"count", "frequency", "encoder"}:
        modules |= {f"ports.rp2.{name}" for name in ("wire_counters", "counters", "programs")}
    return modules


def _image_network(platform: str, config: dict[str, Any], in_use: str | None) -> str | None:
    """Return the network that takes memory. On an RP2040 it does so even while it is off."""
    return in_use if platform == "esp32" else config["board"]["network"]
