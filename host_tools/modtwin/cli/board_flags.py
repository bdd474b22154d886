"""The flags that `build`, `flash` and `configure` share."""

import getpass
import os
import sys
from dataclasses import dataclass, field
from typing import Annotated, Any

from typer import Argument, Option

from modtwin.boards.settings import Changes
from modtwin.boards.wires.syntax import KINDS
from modtwin.cli import options
from modtwin.endpoint import STANDARD_PORT
from modtwin.errors import ModtwinError

_PASSWORD_VARIABLE = "MODTWIN_WIFI_PASSWORD"
_KINDS_HELP = f"KIND is one of: {', '.join(KINDS)}."


def _line(*names: str, help: str, metavar: str | None = None) -> Any:
    return Option(*names, metavar=metavar, help=help, rich_help_panel=options.LINE)


def _network(*names: str, help: str, metavar: str | None = None) -> Any:
    return Option(*names, metavar=metavar, help=help, rich_help_panel="Network")


@dataclass(frozen=True)
class BoardFlags:
    """A board's settings as flags. None has a default, so `configure` changes only those given."""

    rtu: Annotated[bool, _line("--rtu", help="Serve Modbus RTU (the default).")] = False
    ascii: Annotated[bool, _line("--ascii", help="Serve Modbus ASCII.")] = False
    baud: Annotated[int | None, _line(metavar="N", help="1200 to 115200. Default: 9600.")] = None
    line_format: Annotated[
        str | None,
        _line("--format", metavar="8N1", help="Data bits, parity, stop bits. Default: 8N1."),
    ] = None
    frame_gap: Annotated[
        float | None, _line(metavar="MS", help="The minimum silence that ends an RTU frame.")
    ] = None
    strict_gaps: Annotated[bool | None, _line(help=options.STRICT_GAPS_HELP)] = None
    echo: Annotated[bool | None, _line(help=options.ECHO_HELP)] = None
    de_active_low: Annotated[
        bool | None,
        _line("--de-active-low/--de-active-high", help="The level that enables the RS-485 driver."),
    ] = None
    unit: Annotated[int | None, Option(metavar="N", help="The unit id. Default: 1.")] = None
    clock: Annotated[str | None, Option(metavar="real|manual", help=options.CLOCK_HELP)] = None
    config: options.Config = None
    values: options.Values = None
    wires: Annotated[
        list[str] | None,
        Option(
            "--wire",
            metavar="NAME=KIND:PIN",
            help=f"Tie a value to a pin, as in load=analog:GP26,range=0..100. {_KINDS_HELP}",
        ),
    ] = None
    tcp: Annotated[
        str | None,
        _network(metavar="PORT|off", help=f"Serve Modbus TCP. Default: {STANDARD_PORT}."),
    ] = None
    rtu_over_tcp: Annotated[
        str | None, _network(metavar="PORT|off", help="Serve RTU frames over TCP, like a gateway.")
    ] = None
    udp: Annotated[str | None, _network(metavar="PORT|off", help="Serve Modbus UDP.")] = None
    wifi: Annotated[str | None, _network(metavar="SSID", help="The Wi-Fi network to join.")] = None
    wifi_password: Annotated[
        str | None,
        _network(
            metavar="TEXT",
            help=f"The Wi-Fi password. It is safer to set {_PASSWORD_VARIABLE}, or to be asked.",
        ),
    ] = field(default=None, repr=False)
    ip: Annotated[
        str | None,
        _network(
            metavar="ADDRESS/PREFIX",
            help="A static address, or `device` (the default) for the device's own settings.",
        ),
    ] = None
    gateway: Annotated[str | None, _network(metavar="ADDRESS", help="The gateway for --ip.")] = None
    dhcp: Annotated[bool, _network("--dhcp", help="Get the address by DHCP.")] = False
    extra_words: Annotated[list[str] | None, Argument(hidden=True, metavar="")] = field(
        default=None, repr=False
    )

    def changes(self) -> Changes:
        # The words are never shown: they may be the rest of a password that lacks its quotes.
        if self.extra_words:
            raise ModtwinError(
                "on a board, --rtu and --ascii take no port: the board file names the pins, and "
                "--port the USB port; leave that word out"
                if self.rtu or self.ascii
                else "there is an extra argument; quote a value that has spaces (see --help)"
            )
        if self.rtu and self.ascii:
            raise ModtwinError("a line speaks either RTU or ASCII; give only one of them")
        if self.dhcp and self.ip:
            raise ModtwinError("an address is either static or from DHCP; give --ip or --dhcp")
        return Changes(
            mode="rtu" if self.rtu else "ascii" if self.ascii else None,
            baud=self.baud,
            format=self.line_format,
            frame_gap_ms=self.frame_gap,
            strict_gaps=self.strict_gaps,
            echo=self.echo,
            de_active_low=self.de_active_low,
            unit=self.unit,
            clock=self.clock,
            config=self.config,
            values=options.assignments(self.values),
            tcp=_port(self.tcp, "--tcp"),
            rtu_over_tcp=_port(self.rtu_over_tcp, "--rtu-over-tcp"),
            udp=_port(self.udp, "--udp"),
            ssid=self.wifi,
            password=self._password(),
            ip="dhcp" if self.dhcp else self.ip,
            gateway=self.gateway,
            wires=tuple(self.wires or ()),
        )

    def _password(self) -> str | None:
        if self.wifi_password is not None or not self.wifi:
            return self.wifi_password
        if _PASSWORD_VARIABLE in os.environ:
            return os.environ[_PASSWORD_VARIABLE]
        if not sys.stdin.isatty():
            raise ModtwinError(
                f"--wifi needs a password; set {_PASSWORD_VARIABLE}, "
                "or give --wifi-password '' for an open network"
            )
        try:
            return getpass.getpass(f"Password of {self.wifi} (none if it is open): ")
        except EOFError:
            raise KeyboardInterrupt from None


def _port(given: str | None, flag: str) -> int | None:
    if given is None:
        return None
    if given == "off":
        return 0
    port = given.removeprefix("0.0.0.0:")
    if not (port.isdecimal() and 1 <= int(port) <= 65535):
        raise ModtwinError(
            f"on a board, {flag} takes a port from 1 to 65535, or off; not {given!r}. "
            "Give the board's address with --ip"
        )
    return int(port)
