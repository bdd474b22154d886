"""The class `Twin`, which starts and controls one device from Python."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import Any, Self

from modtwin.config.plan import Member
from modtwin.config.scenario import Scenario
from modtwin.config.twin_options import plan_twin
from modtwin.connection import Connection
from modtwin.control import testing
from modtwin.core.line import Line
from modtwin.core.tls import Certificates
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.launch import Launch, Trace
from modtwin.maps.catalog import Model, find_model
from modtwin.traffic.decoder import Decoder
from modtwin.traffic.feed import ALL, Feed, Frame
from modtwin.traffic.writes import Write, WriteFeed, decode_writes


class Twin:
    """A running stand-in for one Modbus device, and the means to control it.

    `Twin(device)` starts the device on this machine, and `close()` or the end of a `with` block
    stops it. `Twin.connect()` attaches to one that is already running.

    Besides its registers, a twin has *world values*: the physical quantities and signals that
    the real device would measure. `get`, `set` and `do` reach both over the control channel,
    without a Modbus request.

    Example:
        with Twin("mv210-202", clock="manual") as twin:
            twin.do("pulse", input=9, hz=400, count=100)
            twin.advance(1)
            assert twin.get("counter9") == 100
            print(twin.tcp.host, twin.tcp.port)  # connect your Modbus master here

    Args:
        device: A name from `modtwin devices`, or the path of your own register map. Given a
            `Connection`, as by `connect`, it starts nothing and ignores the other arguments.
        tcp: "[HOST:]PORT" for Modbus TCP. Port 0 picks a free port, and None serves no TCP.
            The host is 127.0.0.1 unless it is given.
        rtu_over_tcp: "[HOST:]PORT" for RTU frames over TCP, as from a serial gateway.
        udp: "[HOST:]PORT" for Modbus UDP.
        tls: "[HOST:]PORT" for Modbus/TCP Security.
        cert, key: The PEM files of the twin's certificate and its key, for `tls`.
        ca: The PEM file of an authority. Each TLS client then needs a certificate from it.
        rtu: A serial port, a pyserial URL or "pty", to serve Modbus RTU on. "pty:PATH" also makes
            PATH a link to the pty, until the twin stops.
        ascii: The same for Modbus ASCII. Give only one of `rtu` and `ascii`.
        baud: Bits per second. The default is that of the `config` file, or else 9600.
        format: Data bits, parity and stop bits. The default is that of the file, or else "8N1".
        frame_gap: The shortest silence that ends an RTU frame, in ms. A USB adapter needs 20.
        strict_gaps: Drop an RTU frame that has a gap of over 1.5 character times.
        echo: The line echoes what the twin sends, and the twin must ignore that. The default is
            that of the file, or else False. On a pty it is False.
        unit: The unit id, from 1 to 255. The default is that of the file, or else 1.
        control: "[HOST:]PORT" for the control channel. Port 0 picks a free port.
        clock: "real", or "manual" for a clock that only `advance` moves.
        config: The real device's own configuration file, such as COMS0300.DAT.
        state: A folder in which the device keeps its stored state from one run to the next.
        set: Settings and world values to start with, by name.
        scenario: A table of values and actions to play in device time. See docs/scenarios.md.
        loop: Play the scenario again and again.
        runtime: "micropython", "cpython", or the path of a MicroPython to run the firmware.
        record: Keep the last frames and writes, for `frames`, `trace` and `writes`.
        trace: A function that is called, from another thread, with a line of text for each frame.
        pcap: A file to write the traffic to, for Wireshark.
        panel: "[HOST:]PORT" or "auto", to serve the front panel for a browser.

    Raises:
        ModtwinError: If an argument is wrong, or a port or file cannot be opened. The methods
            raise it too, if the twin refuses a request or does not answer.
    """

    device: str  # the name of the model
    runtime: str  # such as "micropython 1.29.0"
    control: str  # where `Twin.connect` and `--control` reach it
    pid: int | None = None  # of the firmware process, if the twin was started here
    tcp: Endpoint | None = None  # "HOST:PORT", which also has .host and .port
    rtu_over_tcp: Endpoint | None = None
    udp: Endpoint | None = None
    tls: Endpoint | None = None
    serial: str | None = None  # the path for a master to open
    panel: str | None = None  # the URL of its front panel, if one was asked for
    line: Line | None = None  # the serial line's settings, if the twin was started here
    unit: int | None = None
    is_master: bool = False  # it polls on its serial line, and answers nothing there
    board: str | None = None  # the board's name, if the twin runs on one

    def __init__(
        self,
        device: str | os.PathLike[str] | Model | Connection,
        *,
        tcp: str | int | None = 0,
        rtu_over_tcp: str | int | None = None,
        udp: str | int | None = None,
        tls: str | int | None = None,
        cert: str | os.PathLike[str] | None = None,
        key: str | os.PathLike[str] | None = None,
        ca: str | os.PathLike[str] | None = None,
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
        scenario: str | os.PathLike[str] | None = None,
        loop: bool = False,
        runtime: str | None = None,
        record: bool = False,
        trace: Trace | None = None,
        pcap: str | os.PathLike[str] | None = None,
        panel: str | int | None = None,
    ) -> None:
        if isinstance(device, Connection):
            connection = device
        else:
            model = device if isinstance(device, Model) else find_model(device)
            member, line = plan_twin(
                model,
                ports={"tcp": tcp, "rtu_over_tcp": rtu_over_tcp, "udp": udp, "tls": tls},
                certificates=Certificates(cert, key, ca),
                rtu=rtu,
                ascii=ascii,
                baud=baud,
                format=format,
                frame_gap=frame_gap,
                strict_gaps=strict_gaps,
                echo=echo,
                unit=unit,
                clock=clock,
                config=config,
                values=set or {},
                scenario=Scenario.given(scenario, model, loop),
            )
            launch = Launch(
                [member],
                control=control,
                state=state,
                runtime=runtime,
                record=record,
                trace=trace,
                pcap=pcap,
                panel=panel,
            )
            connection = replace(Connection.to_member(launch, member, owns_launch=True), line=line)
        self._connection = connection
        self.device, self.unit, self.board = connection.device, connection.unit, connection.board
        self.runtime, self.pid = connection.runtime, connection.pid
        self.control, self.panel = connection.control, connection.panel
        self.tcp, self.rtu_over_tcp = connection.tcp, connection.rtu_over_tcp
        self.serial, self.line = connection.serial, connection.line
        self.udp, self.tls, self.is_master = connection.udp, connection.tls, connection.is_master
        self._writes = WriteFeed(self.request, on_board=bool(self.board))

    @classmethod
    def in_plant(cls, launch: Launch, member: Member) -> Self:
        """Return the twin of one device of a plant. `Plant` calls this, and stops the twin."""
        return cls(Connection.to_member(launch, member, owns_launch=False))

    @classmethod
    def connect(cls, control: str | int, device: str | None = None) -> Self:
        """Attach to a twin that is already running. Closing the result leaves it running.

        Args:
            control: The twin's control port as "[HOST:]PORT", or a board's USB serial port.
            device: The device's name, if the port is that of a plant.

        Raises:
            ModtwinError: If no twin answers there, or the plant has no such device.
        """
        twin = object.__new__(cls)  # a subclass's own `__init__` may take other arguments
        Twin.__init__(twin, Connection.open(control, device))
        return twin

    def request(self, op: str, **fields: object) -> Any:
        """Send any message of docs/control.md, and return its result."""
        name = self._connection.name
        return self._connection.channel.request(op, **({"device": name} if name else {}) | fields)

    def get(self, name: str) -> Any:
        """Return a world value or a register's value by name, without a Modbus request."""
        return self.get_all([name])[name]

    def get_all(self, names: Sequence[str]) -> dict[str, Any]:
        """Return several values by name, all taken at the same instant.

        The names must fit into one control request of 4096 bytes.
        """
        values = self.request("get", names=list(names))
        return {name: values[name] for name in names}

    def set(self, values: Mapping[str, object] | None = None, /, **more: object) -> None:
        """Set world values and registers, as in `set(di1=1)` or `set({"di1": 1})`.

        If one name or value is wrong, none is set, and ModtwinError names it.
        """
        self.request("set", values={**(values or {}), **more})

    def do(self, action: str, /, **arguments: object) -> None:
        """Perform an action, as in `do("pulse", input=1, hz=10)`. `info()` lists the actions."""
        self.request("do", action=action, args=arguments)

    def advance(self, seconds: float) -> None:
        """Advance the manual clock, and return once the device has simulated that time.

        Raises ModtwinError if the twin runs on the real clock.
        """
        self.do("advance", seconds=seconds)

    def wait_for(self, name: str, wanted: object, timeout: float = 5) -> Any:
        """Wait until a value equals `wanted`, or if that is a function, makes it true. Return it.

        It looks every 10 ms, and does not advance a manual clock. After `timeout` real seconds it
        raises an error with the last value, which is a ModtwinError and a TimeoutError.

        Example:
            twin.wait_for("counter9", lambda count: count >= 100, timeout=2)
        """
        return testing.wait_for(self.get, name, wanted, timeout)

    def fault(self, kind: str, **arguments: object) -> AbstractContextManager[None]:
        """Arm a fault of docs/faults.md for a `with` block. Other faults stay as they are.

        Example:
            with twin.fault("exception", code=6, address=176):
                ...
        """
        return testing.fault(self.request, {"kind": kind, **arguments})

    def writes(self) -> list[Write]:
        """Return what masters have written while the twin recorded, as (name, value), in order.

        A refused request is left out. An address with no name is called like `holding100`.
        Raises ModtwinError if the twin has never recorded, or has had to drop some writes.
        """
        return decode_writes(self.models.get(self._name), self._writes.fetch())

    @cached_property
    def _name(self) -> str:
        return self._connection.name or next(iter(self.models), self.device)

    def names(self) -> list[str]:
        """Return every name that `get` accepts."""
        return self._connection.channel.names(self._connection.name)

    def info(self) -> dict[str, Any]:
        """Return the twin's device, runtime, clock and actions, and its firmware's error count."""
        return dict(self.request("info"))

    def memory(self) -> dict[str, int]:
        """Collect the firmware's garbage, and return the bytes `used`, `free` and `garbage`."""
        return dict(self.request("memory"))

    def selftest(self) -> list[dict[str, Any]]:
        """Have a board drive and measure its own inputs. Nothing may be wired to them.

        Returns a dict for each test, with `mode`, `input`, `expected`, `measured` and `passed`.
        An ESP32 on Wi-Fi refuses if its heap is too full; `modtwin selftest` can make room.
        """
        return list(self.request("selftest"))

    def faults(self) -> list[dict[str, Any]]:
        """Return the armed faults, each with its arguments and its number of `hits`."""
        return list(self.request("faults"))

    def record(self, on: bool = True) -> None:
        """Start or stop recording frames and writes. While it records, the twin is slower."""
        self.request("traffic", since=ALL, record=ALL if on else 0)
        if not self.board:  # it applies to a whole plant, but the message needs a device
            self.request("writes", since=ALL, record=on, device=self.info()["devices"][0])

    def frames(self, last: int | None = None) -> list[Frame]:
        """Return the recorded frames, or only the `last` ones, oldest first.

        In a plant, these are the frames of all its devices.
        """
        return Feed(self.request).fetch(last=last)

    def trace(self, last: int = 20) -> list[str]:
        """Return the `last` recorded frames as lines of text, decoded as by --trace."""
        decoder = Decoder(self.models)
        frames = self.frames(last + 1)  # a reply needs its request
        lines = [decoder.line(frame) for frame in frames]
        return lines[max(0, len(lines) - last) :]

    @cached_property
    def models(self) -> dict[str, Model]:
        """The map of each device on this control channel, by name, if this machine has it."""
        if self._connection.models is not None:
            return self._connection.models
        models: dict[str, Model] = {}
        find = cache(find_model)
        for name in self.info().get("devices", ()):
            info = self._connection.channel.request("info", device=name)
            with suppress(ModtwinError):
                models[name] = find(info["map"] or info["device"])
        return models

    def wait(self) -> None:
        """Block until the firmware stops, and raise ModtwinError if it failed.

        For a twin from `connect` or in a plant, this returns at once.
        """
        if self._connection.wait:
            self._connection.wait()

    def close(self) -> None:
        """Stop a twin that was started here, or disconnect from one that was attached.

        For a twin in a plant this does nothing; close the plant.
        """
        if self._connection.close:
            self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
