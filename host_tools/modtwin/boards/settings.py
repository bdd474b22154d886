"""A board's config.json: its defaults, and the changes that flags make to it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from modtwin.boards.address import EVERY_ADDRESS, changed_address
from modtwin.boards.board import Board
from modtwin.boards.wires import (
    WIRE_FORMAT,
    Wire,
    changed_wires,
    check_wires,
    entry_for,
    parse_wire,
)
from modtwin.config.configuration import Configuration
from modtwin.config.device_file import merge_values, read_setup
from modtwin.core.line import Line
from modtwin.endpoint import STANDARD_PORT
from modtwin.errors import ModtwinError
from modtwin.local.dry_run import dry_run
from modtwin.maps.catalog import Model
from modtwin.maps.register import count_addresses

_BAUDS = range(1200, 115200 + 1)
# The largest user's device that fits a board's heap, with room left to save every register
_MAX_REGISTERS = 1000
_MAX_ADDRESSES = 4000


@dataclass(frozen=True)
class Changes:
    """Changes to a board's settings. None leaves a setting as it is."""

    mode: str | None = None
    baud: int | None = None
    format: str | None = None
    frame_gap_ms: float | None = None
    strict_gaps: bool | None = None
    echo: bool | None = None
    de_active_low: bool | None = None
    unit: int | None = None
    clock: str | None = None
    config: Path | None = None  # the device's own file, for what is not given here
    values: Mapping[str, object] = field(default_factory=dict)
    unset: tuple[str, ...] = ()
    tcp: int | None = None  # 0 serves none
    rtu_over_tcp: int | None = None  # likewise
    udp: int | None = None  # likewise
    ssid: str | None = None
    password: str | None = field(default=None, repr=False)
    ip: str | None = None  # ADDRESS/PREFIX, "dhcp", or "device" for the device's own settings
    gateway: str | None = None
    wires: tuple[str, ...] = ()  # to add
    unwire: tuple[str, ...] = ()  # the names or pins of those to take off, or "all"


@dataclass(frozen=True)
class Network:
    ssid: str | None = None
    password: str | None = field(default=None, repr=False)
    address: str | list[str] | None = None  # "dhcp", or the address, the mask and the gateway

    @contextmanager
    def password_hidden(self) -> Iterator[None]:
        """Mask the Wi-Fi password in any ModtwinError, since one may quote the board's output."""
        try:
            yield
        except ModtwinError as error:
            if self.password:
                error.args = (str(error).replace(self.password, "***"),)
            raise


@dataclass(frozen=True)
class Settings:
    """Everything in a board's config.json."""

    configuration: Configuration
    board: dict[str, Any]
    line: Line
    serial_pins: dict[str, Any]
    tcp: int | None
    network: Network
    rtu_over_tcp: int | None = None
    wires: tuple[Wire, ...] = ()
    udp: int | None = None

    @classmethod
    def defaults(cls, model: Model, board: Board) -> "Settings":
        if model.source:
            _check_own_device(model)
        tcp = STANDARD_PORT if board.network else None
        pins = asdict(board.serial)
        return cls(
            Configuration(model, model.unit), board.for_firmware(), Line(), pins, tcp, Network()
        )

    @classmethod
    def parse(cls, model: Model, config: dict[str, Any]) -> "Settings":
        """Read the settings from a board's config.json. This is the reverse of `files`."""
        pins = dict(config["serial"])
        line = Line(
            frame_gap_ms=pins.pop("frame_gap_us") / 1000,
            **{name: pins.pop(name) for name in ("mode", "baud", "format", "strict_gaps", "echo")},
        )
        return cls(
            Configuration(model, config["unit"], config["clock"], dict(config["set"])),
            {name: config["board"][name] for name in ("name", "network")} | config["board"],
            line,
            pins,
            config["tcp"] and config["tcp"][1],
            Network(**config["network"]),
            config.get("rtu_over_tcp") and config["rtu_over_tcp"][1],
            tuple(parse_wire(text) for text, *_ in config.get("wires", ())),
            udp=config.get("udp") and config["udp"][1],
        )

    def files(self) -> dict[str, bytes]:
        return self.configuration.files(
            board=self.board,
            serial=self.line.for_firmware() | self.serial_pins,
            tcp=self.tcp and [EVERY_ADDRESS, self.tcp],
            rtu_over_tcp=self.rtu_over_tcp and [EVERY_ADDRESS, self.rtu_over_tcp],
            network=asdict(self.network),
            wire_format=WIRE_FORMAT,
            wires=[entry_for(wire, self._pins(), self.configuration.model) for wire in self.wires],
            **({"udp": [EVERY_ADDRESS, self.udp]} if self.udp else {}),
        )

    def changed(self, changes: Changes) -> "Settings":
        """Check the changes, and return the settings with them applied."""
        changes = _with_file(changes, self.configuration.model)
        line_fields = ("mode", "baud", "format", "frame_gap_ms", "strict_gaps", "echo")
        if changes.baud is not None and changes.baud not in _BAUDS:
            raise ModtwinError(
                f"on a board, --baud must be from {_BAUDS[0]} to {_BAUDS[-1]}, not {changes.baud}"
            )
        self._check_has_network(changes)
        tcp = _changed_port(self.tcp, changes.tcp)
        rtu_over_tcp = _changed_port(self.rtu_over_tcp, changes.rtu_over_tcp)
        if tcp and tcp == rtu_over_tcp:
            raise ModtwinError(f"--tcp and --rtu-over-tcp are both on port {tcp}; move one")
        new = Settings(
            line=replace(self.line, **_given(changes, *line_fields)),
            serial_pins=self.serial_pins | _given(changes, "de_active_low"),
            tcp=tcp,
            rtu_over_tcp=rtu_over_tcp,
            udp=_changed_port(self.udp, changes.udp),
            network=_changed_network(self.network, changes),
            board=self.board,
            configuration=_changed_configuration(self.configuration, changes),
            wires=changed_wires(self.wires, changes.wires, changes.unwire),
        )
        if new.wires and (changes.wires or changes.values):
            check_wires(new.wires, self._pins(), new.configuration)
        return new

    @property
    def lacks_wifi(self) -> bool:
        """Whether the board should serve TCP over Wi-Fi, but has no network to join."""
        return (
            bool(self.tcp or self.rtu_over_tcp or self.udp)
            and self.board["network"] == "wifi"
            and not self.network.ssid
        )

    def _pins(self) -> Board:
        return Board.from_firmware(self.board, self.serial_pins)

    def _check_has_network(self, changes: Changes) -> None:
        name, network = self.board["name"], self.board["network"]
        if network != "wifi" and (changes.ssid or changes.password):
            raise ModtwinError(f"{name} has no Wi-Fi; leave out --wifi, or choose another board")
        if not network and changes.udp:
            raise ModtwinError(f"{name} has no network; leave out --udp, or choose another board")
        if not network and (changes.tcp or changes.rtu_over_tcp or changes.ip or changes.gateway):
            raise ModtwinError(
                f"{name} has no network; leave out --tcp, --rtu-over-tcp, --ip, --gateway and "
                "--dhcp, or choose another board"
            )


def _check_own_device(model: Model) -> None:
    registers, addresses = len(model.rows), count_addresses(model.rows)
    if registers > _MAX_REGISTERS or addresses > _MAX_ADDRESSES:
        raise ModtwinError(
            f"{model.source} has {registers:,} registers on {addresses:,} addresses, and a board "
            f"holds {_MAX_REGISTERS:,} on {_MAX_ADDRESSES:,}; leave some out, or use `modtwin run`"
        )
    # An error in the behaviour file is clearer here than on the board.
    if model.options["code"] or model.notes.functions:
        dry_run(Configuration(model))


def _given(changes: Changes, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(changes, name)) is not None}


def _with_file(changes: Changes, model: Model) -> Changes:
    if changes.config is None:
        return changes
    setup = read_setup(model, changes.config)
    setup.check_mode(changes.mode or setup.line.mode)
    from_file = {name: getattr(setup.line, name) for name in ("mode", "baud", "format", "echo")}
    from_file |= {"de_active_low": setup.de_active_low, "unit": setup.unit}
    values = merge_values(model, setup.values, changes.values)
    return replace(changes, values=values, **from_file | _given(changes, *from_file))


def _changed_port(old: int | None, change: int | None) -> int | None:
    return old if change is None else change or None


def _changed_configuration(old: Configuration, changes: Changes) -> Configuration:
    for name in changes.unset:
        if name not in old.values:
            stored = ", ".join(old.values) or "nothing"
            raise ModtwinError(f"cannot --unset {name}; the board starts with {stored} set")
    kept = {name: value for name, value in old.values.items() if name not in changes.unset}
    values = merge_values(old.model, kept, changes.values)
    new = replace(old, values=values, **_given(changes, "unit", "clock"))
    if changes.values:  # only the firmware knows which values are valid
        dry_run(Configuration(new.model, clock=new.clock, values=new.values))
    return new


def _changed_network(old: Network, changes: Changes) -> Network:
    new = replace(old, **_given(changes, "ssid", "password"))
    if changes.ssid is not None and not 1 <= len(changes.ssid.encode(errors="replace")) <= 32:
        raise ModtwinError("--wifi takes a network's name, of 1 to 32 bytes")
    if changes.password:
        if not new.ssid:
            raise ModtwinError("a Wi-Fi password needs a network; name it with --wifi SSID")
        if not 8 <= len(changes.password.encode(errors="replace")) <= 64:
            raise ModtwinError("a Wi-Fi password has 8 to 64 characters, or none; check yours")
    address = changed_address(old.address, changes.ip, changes.gateway)
    return replace(new, password=new.password or None, address=address)
