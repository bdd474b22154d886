"""A plant's TOML file: several devices, and the links that they share. See docs/plants.md."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from modtwin.config.configuration import Configuration
from modtwin.config.device_file import merge_values, read_setup
from modtwin.config.device_file.setup import Setup
from modtwin.config.plan import NETWORK_KINDS, Link, Member, NetworkLink, SerialLink, links_of
from modtwin.config.scenario import Scenario
from modtwin.config.toml_file import FLAG, TEXT, WHOLE, Kind, check_format, check_keys, read_toml
from modtwin.core.line import PTY, Line, is_new_pty
from modtwin.core.tls import Certificates
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError, unknown
from modtwin.maps.catalog import Model, all_models, find_model

PLANT_FORMAT = 1
MAX_DEVICES = 500
MAX_LINKS = 1000
MAX_CONNECTIONS = 500

_PORT: Kind = ((int, str), 'a port, or "HOST:PORT"')
_KEYS: dict[str, Kind] = {
    "format": WHOLE,
    "clock": TEXT,
    "links": ((dict,), "tables, under headings such as [links.bus]"),
    "devices": ((dict,), "tables, under headings such as [devices.meter]"),
}
_PORTS = dict.fromkeys(NETWORK_KINDS, _PORT)
_KINDS_OF_LINK = _PORTS | {"rtu": TEXT, "ascii": TEXT}
_TLS_KEYS = {"cert": TEXT, "key": TEXT, "ca": TEXT}
_SHARED_PORT_KEYS = {"gateway": FLAG, "connections": WHOLE}
_LINE_KEYS: dict[str, Kind] = {
    "baud": WHOLE,
    "format": TEXT,
    "frame_gap": ((int, float), "a number of milliseconds"),
    "strict_gaps": FLAG,
    "echo": FLAG,
}
# The kinds of link that take each further key.
_KINDS_WITH = {
    **dict.fromkeys(_LINE_KEYS, ("rtu", "ascii")),
    **dict.fromkeys(_TLS_KEYS, ("tls",)),
    "gateway": ("tcp", "tls"),
    "connections": ("tcp", "tls", "rtu_over_tcp"),
}
_DEVICE_KEYS: dict[str, Kind] = {
    "device": TEXT,
    "link": ((str, list), "the name of a link, or a list of them"),
    **_PORTS,
    **_TLS_KEYS,
    "unit": WHOLE,
    "units": ((str,), 'a range such as "10-20"'),
    "config": TEXT,
    "set": ((dict,), "a table, as in { mode1 = 1 }"),
    "scenario": TEXT,
    "loop": FLAG,
}


def read_plant(path: str | os.PathLike[str], clock: str | None) -> list[Member]:
    """Read and check a plant's file. A given `clock` takes priority over the file's."""
    file = Path(path)
    return read_toml(
        file, lambda table: _members(table, file.parent, clock), "give a plant's TOML file"
    )


def _members(table: dict[str, Any], folder: Path, clock: str | None) -> list[Member]:
    check_format(table, "plant", PLANT_FORMAT)
    check_keys(table, _KEYS, required=("devices",))
    if len(table.get("links", ())) > MAX_LINKS:
        raise ModtwinError(f"a plant has at most {MAX_LINKS} links; split it")
    links = {name: _link(name, keys, folder) for name, keys in _tables(table, "links")}
    models: dict[str, Model] = {}
    members: list[Member] = []
    for name, keys in _tables(table, "devices"):
        check_keys(keys, _DEVICE_KEYS, required=("device",), prefix=f"devices.{name}.")
        with _naming(f"devices.{name}"):
            if (device := keys["device"]) not in models:
                is_a_name = device.lower() in all_models() or not Path(device).suffix
                models[device] = find_model(device if is_a_name else _path(keys, "device", folder))
            mode = clock or table.get("clock", "real")
            members += _copies(name, keys, models[device], links, folder, mode)
        if len(members) > MAX_DEVICES:
            raise ModtwinError(f"a plant has at most {MAX_DEVICES} devices; split it")
    _check_together(members, links)
    return members


@contextmanager
def _naming(table: str) -> Iterator[None]:
    """Put the table's name before the text of any error in the block."""
    try:
        yield
    except ModtwinError as error:
        raise ModtwinError(f"{table}: {error}") from None


def _tables(table: dict[str, Any], heading: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, keys in table.get(heading, {}).items():
        if not isinstance(keys, dict):
            raise ModtwinError(
                f"{heading}.{name} needs a heading with a name, as in [{heading}.one]"
            )
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):  # it names a folder too
            raise ModtwinError(
                f"{name!r} is not a valid name; use up to 64 letters, digits, _ and -"
            )
        yield name, keys


def _link(name: str, keys: dict[str, Any], folder: Path) -> Link:
    known = _KINDS_OF_LINK | _LINE_KEYS | _TLS_KEYS | _SHARED_PORT_KEYS
    check_keys(keys, known, required=(), prefix=f"links.{name}.")
    kinds = [kind for kind in _KINDS_OF_LINK if kind in keys]
    if len(kinds) != 1:
        raise ModtwinError(f"links.{name} needs exactly one of {', '.join(_KINDS_OF_LINK)}")
    kind, settings = kinds[0], {key: keys[key] for key in _LINE_KEYS if key in keys}
    for key in keys:
        if kind not in _KINDS_WITH.get(key, (kind,)):
            what = "a serial line" if key in _LINE_KEYS else " or ".join(_KINDS_WITH[key])
            raise ModtwinError(f"links.{name}.{key} is for {what}; take it out")
    if kind in NETWORK_KINDS:
        if not 1 <= keys.get("connections", 1) <= MAX_CONNECTIONS:
            raise ModtwinError(f"links.{name}.connections must be from 1 to {MAX_CONNECTIONS}")
        endpoint = Endpoint.parse(keys[kind], f"links.{name}.{kind}")
        shared = {key: keys[key] for key in _SHARED_PORT_KEYS if key in keys}
        with _naming(f"links.{name}"):
            return NetworkLink(endpoint, kind, _certificates(keys, folder), **shared)
    if not keys[kind]:
        raise ModtwinError(f'links.{name}.{kind} is empty; give a serial port, or "pty"')
    port = keys[kind]
    if "\0" in port:
        raise ModtwinError(f"links.{name}.{kind} has a NUL character; take it out")
    if is_new_pty(port) and (link := port.partition(":")[2]):
        port = f"{PTY}:{folder / os.path.expanduser(link)}"
    with _naming(f"links.{name}"):
        return SerialLink(port, Line(kind, frame_gap_ms=settings.pop("frame_gap", 0), **settings))


def _certificates(keys: dict[str, Any], folder: Path) -> Certificates:
    if "tls" in keys and "cert" not in keys:
        raise ModtwinError("tls needs a certificate and its key; add cert and key")
    for key in _TLS_KEYS:
        if key in keys and "tls" not in keys:
            raise ModtwinError(f"{key} is for tls; take it out")
    return Certificates(*(_optional_path(keys, key, folder) for key in _TLS_KEYS))


def _path(keys: dict[str, Any], key: str, folder: Path) -> Path:
    """Return a key's path. A relative one starts at the plant's folder."""
    text: str = keys[key]
    if "\0" in text:
        raise ModtwinError(f"{key} has a NUL character; take it out")
    return folder / os.path.expanduser(text)


def _optional_path(keys: dict[str, Any], key: str, folder: Path) -> Path | None:
    return _path(keys, key, folder) if key in keys else None


def _copies(
    name: str, keys: dict[str, Any], model: Model, links: dict[str, Link], folder: Path, clock: str
) -> Iterator[Member]:
    """Yield a table's member, or with `units` one per unit id, on consecutive ports."""
    config = _optional_path(keys, "config", folder)
    setup = read_setup(model, config) if config else Setup(unit=model.unit)
    values = merge_values(model, setup.values, keys.get("set", {}))
    wanted = [keys["link"]] if isinstance(keys.get("link"), str) else keys.get("link", [])
    for link in wanted:
        if not isinstance(link, str) or link not in links:
            raise unknown("link", str(link), links, f"add a table [links.{link}]")
    shared = [links[link] for link in dict.fromkeys(wanted)]
    own = {key: Endpoint.parse(keys[key], key) for key in NETWORK_KINDS if key in keys}
    certificates = _certificates(keys, folder)
    scenario_path = _optional_path(keys, "scenario", folder)
    scenario = Scenario.given(scenario_path, model, keys.get("loop", False))
    if not shared and not own:
        raise ModtwinError("no master can reach it; give it a link, or a port with tcp = 0")
    for number, unit in enumerate(_units(keys) or [keys.get("unit", setup.unit)]):
        ports = [NetworkLink(_moved(at, number, key), key, certificates) for key, at in own.items()]
        configuration = Configuration(model, unit, clock, values)
        own_name = f"{name}{unit}" if "units" in keys else name
        yield Member(own_name, configuration, [*shared, *ports], scenario)


def _moved(endpoint: Endpoint, step: int, key: str) -> Endpoint:
    """Return the endpoint `step` ports further on, and check its port. Port 0 stays 0."""
    return Endpoint.parse(Endpoint(endpoint.host, endpoint.port and endpoint.port + step), key)


def _units(keys: dict[str, Any]) -> range | None:
    if "units" not in keys:
        return None
    if "unit" in keys:
        raise ModtwinError("give only one of unit and units")
    match = re.fullmatch(r"\s*([0-9]{1,3})\s*[-–]\s*([0-9]{1,3})\s*", keys["units"])
    if not match or not 1 <= int(match[1]) <= int(match[2]) <= 255:
        raise ModtwinError(f'units must be a range within "1-255", not {keys["units"]!r}')
    return range(int(match[1]), int(match[2]) + 1)


def _check_together(members: list[Member], links: dict[str, Link]) -> None:
    """Check the rules that involve several members: names, unit ids and use of links."""
    if not members:
        raise ModtwinError("it has no device; add a table such as [devices.meter]")
    names: set[str] = set()
    for member in members:
        if member.name.lower() in names:
            raise ModtwinError(f"two devices are named {member.name}; rename one")
        names.add(member.name.lower())
    users = links_of(members)
    for name, link in links.items():
        if link not in users:
            raise ModtwinError(f'no device is on links.{name}; give one link = "{name}"')
        units: dict[int, str] = {}
        for member in (members[number] for number in users[link]):
            unit = member.configuration.unit
            if units.setdefault(unit, member.name) != member.name:
                raise ModtwinError(
                    f"{units[unit]} and {member.name} are both unit {unit} on {name}; change one"
                )
            if member.is_master and isinstance(link, SerialLink) and len(users[link]) > 1:
                raise ModtwinError(f"{member.name} is a master, so it needs {name} to itself")
