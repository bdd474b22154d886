"""A twin, from Python."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, Self

from modtwin.config.configuration import Configuration
from modtwin.config.device_file import merge_values, read_setup
from modtwin.config.device_file.setup import Setup
from modtwin.config.plan import Member, SerialLink, TcpLink
from modtwin.control.client import Control
from modtwin.core.line import Line, choose_port
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.launch import Launch, Trace
from modtwin.maps.catalog import Model, find_model
from modtwin.traffic.decoder import Decoder
from modtwin.traffic.feed import ALL, Feed, Frame


class Twin:
    """Starts a device on this machine, on free ports unless told otherwise.

    The arguments are the flags of `modtwin run`; `tcp=None` serves no TCP. `baud`, `format`,
    `echo` and `unit` default to what the `config` file says, or else to 9600 8N1, no echo and
    unit 1. `record` keeps the last `frames`, and `trace` is called with a line for each. A
    mistake, here or in any method, raises ModtwinError.
    """

    device: str
    runtime: str  # such as "micropython 1.29.0"
    control: str
    pid: int | None = None
    tcp: Endpoint | None = None  # "HOST:PORT", which also has .host and .port
    rtu_over_tcp: Endpoint | None = None
    serial: str | None = None  # the path for a master to open
    panel: str | None = None  # the URL of its front panel, if one was asked for
    line: Line | None = None  # its settings, and the unit id, if the twin was started here
    unit: int | None = None
    is_master: bool = False  # it polls on its serial line, and answers nothing there
    board: str | None = None  # its name, if the twin runs on one
    _launch: Launch | None = None  # if it was started here, and not as part of a plant
    _name: str | None = None  # in its plant
    _shares_channel = False

    def __init__(
        self,
        device: str | os.PathLike[str] | Model,
        *,
        tcp: str | int | None = 0,
        rtu_over_tcp: str | int | None = None,
        rtu: str | None = None,
        ascii: str | None = None,
        baud: int | None = None,
        format: str | None = None,
        frame_gap: float = 0,
        strict_gaps: bool = False,
        echo: bool | None = None,
        unit: int | None = None,
        control: str | int = 0,
        clock: str = "real",
        config: str | os.PathLike[str] | None = None,
        state: str | os.PathLike[str] | None = None,
        set: Mapping[str, object] | None = None,
        runtime: str | None = None,
        record: bool = False,
        trace: Trace | None = None,
        pcap: str | os.PathLike[str] | None = None,
        panel: str | int | None = None,
    ) -> None:
        model = device if isinstance(device, Model) else find_model(device)
        mode, serial_port = choose_port(rtu, ascii)
        setup = Setup() if config is None else read_setup(model, config)
        values = merge_values(model, setup.values, set or {})
        member = Member(
            model.name, Configuration(model, setup.unit if unit is None else unit, clock, values)
        )
        if serial_port:
            setup.check_mode(mode)
        elif member.is_master and setup.path:
            raise ModtwinError(
                f"with {setup.path} the device is a master, which needs a serial line; "
                f"give --{setup.line.mode} PORT or --{setup.line.mode} pty"
            )
        self.line = line = Line(
            mode if serial_port else setup.line.mode,
            setup.line.baud if baud is None else baud,
            setup.line.format if format is None else format,
            frame_gap,
            strict_gaps,
            setup.line.echo if echo is None else echo,
        )
        for flag, port in (("--tcp", tcp), ("--rtu-over-tcp", rtu_over_tcp)):
            if port is not None:
                member.links.append(TcpLink(Endpoint.parse(port, flag), flag != "--tcp"))
        if serial_port:
            member.links.append(SerialLink(serial_port, line))
        self._launch = Launch(
            [member],
            control=control,
            state=state,
            runtime=runtime,
            record=record,
            trace=trace,
            pcap=pcap,
            panel=panel,
        )
        self._describe(self._launch, member)

    @classmethod
    def in_plant(cls, launch: Launch, member: Member) -> Self:
        """For `Plant`, which stops it."""
        twin = cls.__new__(cls)
        twin._name, twin._shares_channel = member.name, True
        twin._describe(launch, member)
        return twin

    @classmethod
    def connect(cls, control: str | int, device: str | None = None) -> Self:
        """A twin that runs already, at [HOST:]PORT or on a board's port. It is left running.

        `device` is its name, if it is one of a plant.
        """
        twin = cls.__new__(cls)
        twin._channel, twin._name = Control.open(control), device
        try:
            info = twin.info()
        except BaseException:
            twin.close()
            raise
        twin.device, twin.runtime, twin.control = info["device"], info["runtime"], str(control)
        twin.board, twin.unit = info.get("board"), info.get("unit")
        twin.tcp = Endpoint.parse(info["tcp"], "tcp") if info.get("tcp") else None
        if info.get("rtu_over_tcp"):
            twin.rtu_over_tcp = Endpoint.parse(info["rtu_over_tcp"], "rtu_over_tcp")
        return twin

    def _describe(self, launch: Launch, member: Member) -> None:
        firmware, configuration = launch.firmware, member.configuration
        self._channel, self.models = launch.channel, launch.models
        self.runtime, self.pid, self.control = firmware.runtime, firmware.pid, firmware.control
        self.device, self.unit = configuration.model.name, configuration.unit
        self.is_master, self.panel = member.is_master, launch.panel
        for link in reversed(member.links):  # of several of a kind, the first
            if isinstance(link, SerialLink):
                self.serial, self.line = link.port, link.line
            elif link.rtu:
                self.rtu_over_tcp = link.endpoint
            else:
                self.tcp = link.endpoint

    def request(self, op: str, **fields: object) -> Any:
        """The result of any control message."""
        return self._channel.request(op, **({"device": self._name} if self._name else {}) | fields)

    def get(self, name: str) -> Any:
        """A world value or a register, without a Modbus request."""
        return self.get_all([name])[name]

    def get_all(self, names: Sequence[str]) -> dict[str, Any]:
        """Several values, all from the same instant."""
        values = self.request("get", names=list(names))
        return {name: values[name] for name in names}

    def set(self, values: Mapping[str, object] | None = None, /, **more: object) -> None:
        """Set them all, or none if one is wrong."""
        self.request("set", values={**(values or {}), **more})

    def do(self, action: str, /, **arguments: object) -> None:
        self.request("do", action=action, args=arguments)

    def advance(self, seconds: float) -> None:
        """Move the manual clock on. It returns once the device has lived through that time."""
        self.do("advance", seconds=seconds)

    def names(self) -> list[str]:
        """Everything that `get` knows."""
        return self._channel.names(self._name)

    def info(self) -> dict[str, Any]:
        """Its device, runtime, clock and actions, and how many faults its firmware has had."""
        return dict(self.request("info"))

    def memory(self) -> dict[str, int]:
        """Collect the firmware's garbage. Gives the bytes `used` and `free`, and the `garbage`."""
        return dict(self.request("memory"))

    def selftest(self) -> list[dict[str, Any]]:
        """Have a board drive its own inputs, and measure them. Nothing may be wired to them."""
        return list(self.request("selftest"))

    def faults(self) -> list[dict[str, Any]]:
        """Those that are armed, each with its arguments and its `hits`."""
        return list(self.request("faults"))

    def record(self, on: bool = True) -> None:
        """Start or stop keeping the last frames. Meanwhile the twin answers more slowly."""
        self.request("traffic", since=ALL, record=ALL if on else 0)

    def frames(self, last: int | None = None) -> list[Frame]:
        """What it has recorded, the oldest first. In a plant, that is the whole plant's traffic."""
        return Feed(self.request).fetch(last=last)

    def trace(self, last: int = 20) -> list[str]:
        """The last frames, decoded as by --trace."""
        decoder = Decoder(self.models)
        frames = self.frames(last + 1)  # a reply needs its request
        lines = [decoder.line(frame) for frame in frames]
        return lines[max(0, len(lines) - last) :]

    @cached_property
    def models(self) -> dict[str, Model]:
        """The map of each device behind its control channel, as far as this machine has them."""
        models: dict[str, Model] = {}
        find = cache(find_model)
        for name in self.info().get("devices", ()):
            info = self._channel.request("info", device=name)
            with suppress(ModtwinError):
                models[name] = find(info["map"] or info["device"])
        return models

    def wait(self) -> None:
        """Return when a twin that was started here stops by itself, or raise why it did."""
        if self._launch:
            self._launch.firmware.wait()

    def close(self) -> None:
        if self._launch:
            self._launch.close()
        elif not self._shares_channel:
            self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
