"""A twin, from Python."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

from modtwin.config_files import merge_values, read_setup
from modtwin.config_files.setup import Setup
from modtwin.configuration import Configuration
from modtwin.control import Control
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.line import Line, choose_port
from modtwin.local.firmware import Firmware
from modtwin.local.runtime import find_runtime
from modtwin.maps.catalog import Model, find_model


class Twin:
    """Starts a device on this machine, on free ports unless told otherwise.

    The arguments are the flags of `modtwin run`; `tcp=None` serves no TCP. `baud`, `format`,
    `echo` and `unit` default to what the `config` file says, or else to 9600 8N1, no echo and
    unit 1. A mistake, here or in any method, raises ModtwinError.
    """

    device: str
    runtime: str  # such as "micropython 1.29.0"
    control: str
    pid: int | None = None
    tcp: Endpoint | None = None  # "HOST:PORT", which also has .host and .port
    serial: str | None = None  # the path for a master to open
    line: Line | None = None  # its settings, and the unit id, if the twin was started here
    unit: int | None = None
    is_master: bool = False  # it polls on its serial line, and answers nothing there
    board: str | None = None  # its name, if the twin runs on one
    _firmware: Firmware | None = None

    def __init__(
        self,
        device: str | os.PathLike[str] | Model,
        *,
        tcp: str | int | None = 0,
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
    ) -> None:
        model = device if isinstance(device, Model) else find_model(device)
        mode, serial_port = choose_port(rtu, ascii)
        setup = Setup() if config is None else read_setup(model, config)
        values = merge_values(model, setup.values, set or {})
        self.is_master = str(values.get("role")).lower() == "master"
        if serial_port:
            setup.check_mode(mode)
        elif self.is_master and setup.path:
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
        self.unit = setup.unit if unit is None else unit
        self._firmware = firmware = Firmware(
            Configuration(model, self.unit, clock, values),
            find_runtime(runtime),
            None if tcp is None else Endpoint.parse(tcp, "--tcp"),
            Endpoint.parse(control, "--control"),
            (serial_port, line) if serial_port else None,
            state,
        )
        self.device, self.runtime, self.pid = model.name, firmware.runtime, firmware.pid
        self.tcp, self.serial, self.control = firmware.tcp, firmware.serial, firmware.control
        try:
            self._channel = Control.open(self.control)
        except BaseException:
            firmware.stop()
            raise

    @classmethod
    def connect(cls, control: str | int) -> Self:
        """A twin that runs already, at [HOST:]PORT or on a board's port. It is left running."""
        twin = cls.__new__(cls)
        twin._channel = Control.open(control)
        try:
            info = twin.info()
        except BaseException:
            twin.close()
            raise
        twin.device, twin.runtime, twin.control = info["device"], info["runtime"], str(control)
        twin.board = info.get("board")
        twin.tcp = Endpoint.parse(info["tcp"], "tcp") if info.get("tcp") else None
        return twin

    def get(self, name: str) -> Any:
        """A world value or a register, without a Modbus request."""
        return self.get_all([name])[name]

    def get_all(self, names: Sequence[str]) -> dict[str, Any]:
        """Several values, all from the same instant."""
        values = self._channel.request("get", names=list(names))
        return {name: values[name] for name in names}

    def set(self, values: Mapping[str, object] | None = None, /, **more: object) -> None:
        """Set them all, or none if one is wrong."""
        self._channel.request("set", values={**(values or {}), **more})

    def do(self, action: str, /, **arguments: object) -> None:
        self._channel.request("do", action=action, args=arguments)

    def advance(self, seconds: float) -> None:
        """Move the manual clock on. It returns once the device has lived through that time."""
        self.do("advance", seconds=seconds)

    def names(self) -> list[str]:
        """Everything that `get` knows."""
        return self._channel.names()

    def info(self) -> dict[str, Any]:
        """Its device, runtime, clock and actions, and how many faults its firmware has had."""
        return dict(self._channel.request("info"))

    def memory(self) -> dict[str, int]:
        """Collect the firmware's garbage. Gives the bytes `used` and `free`, and the `garbage`."""
        return dict(self._channel.request("memory"))

    def selftest(self) -> list[dict[str, Any]]:
        """Have a board drive its own inputs, and measure them. Nothing may be wired to them."""
        return list(self._channel.request("selftest"))

    def wait(self) -> None:
        """Return when a twin that was started here stops by itself, or raise why it did."""
        if self._firmware:
            self._firmware.wait()

    def close(self) -> None:
        self._channel.close()
        if self._firmware:
            self._firmware.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
