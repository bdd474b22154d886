"""The flags that say where a slave is, which `read`, `write`, `check` and `log` share."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from modtwin.cli import options
from modtwin.core.line import Line, choose_port
from modtwin.endpoint import MODBUS_PORT, STANDARD_PORT, Endpoint
from modtwin.errors import ModtwinError
from modtwin.master.client import Master
from modtwin.master.transports import Serial, Tcp


@dataclass(frozen=True)
class MasterFlags:
    tcp: Annotated[
        str | None,
        Option(
            metavar="HOST[:PORT]",
            help=f"The device. A bare host means port {STANDARD_PORT}; "
            f"the default is {MODBUS_PORT} here.",
        ),
    ] = None
    rtu: Annotated[str | None, Option(metavar="PORT", help="Speak RTU on this serial port.")] = None
    ascii: Annotated[
        str | None, Option(metavar="PORT", help="Speak ASCII on this serial port.")
    ] = None
    baud: Annotated[
        int, Option(metavar="N", help="Bits per second.", rich_help_panel=options.LINE)
    ] = Line.baud
    line_format: Annotated[
        str,
        Option(
            "--format",
            metavar="8N1",
            help="Data bits, parity, stop bits.",
            rich_help_panel=options.LINE,
        ),
    ] = Line.format
    echo: Annotated[
        bool, Option("--echo", help=options.ECHO_HELP, rich_help_panel=options.LINE)
    ] = False
    unit: Annotated[int, Option(metavar="N", help="The unit id.")] = 1
    timeout: Annotated[float, Option(metavar="SECONDS", help="How long to wait for a reply.")] = 1

    def open(self) -> Master:
        tcp, timeout = self.tcp, self.timeout
        options.refuse_empty(tcp=tcp, rtu=self.rtu, ascii=self.ascii)
        mode, port = choose_port(self.rtu, self.ascii)
        if not 0 < timeout <= 3600:
            raise ModtwinError(f"--timeout must be above 0 and at most 3600 seconds, not {timeout}")
        if port and tcp:
            raise ModtwinError(f"give only one of --tcp and --{mode}")
        if port:
            line = Line(mode, self.baud, self.line_format, echo=self.echo)
            return Master(Serial(port, line, timeout), self.unit)
        if tcp and not tcp.isdigit() and ":" not in tcp.rpartition("]")[2]:
            tcp += f":{STANDARD_PORT}"
        return Master(Tcp(Endpoint.parse(tcp or MODBUS_PORT, "--tcp"), timeout), self.unit)
