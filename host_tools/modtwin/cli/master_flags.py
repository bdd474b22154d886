"""The flags that say where a slave is, for `read`, `write`, `check`, `log` and `clone`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from modtwin.cli import options
from modtwin.core.line import Line, choose_port
from modtwin.core.tls import Certificates
from modtwin.endpoint import MODBUS_PORT, STANDARD_PORT, STANDARD_TLS_PORT, Endpoint
from modtwin.errors import ModtwinError
from modtwin.master.client import Master
from modtwin.master.network import Tcp, Tls, Udp
from modtwin.master.serial_line import Serial

_PORT_HELP = "Use {} on this serial port."


@dataclass(frozen=True)
class MasterFlags:
    tcp: Annotated[
        str | None,
        Option(
            metavar="HOST[:PORT]",
            help=f"Use Modbus TCP. A HOST alone means port {STANDARD_PORT}. "
            f"Default: 127.0.0.1:{MODBUS_PORT}.",
        ),
    ] = None
    udp: Annotated[str | None, Option(metavar="HOST[:PORT]", help="Use Modbus UDP.")] = None
    tls: Annotated[
        str | None,
        Option(
            metavar="HOST[:PORT]",
            help=f"Use Modbus/TCP Security. A HOST alone means port {STANDARD_TLS_PORT}.",
            rich_help_panel=options.TLS,
        ),
    ] = None
    cert: options.Cert = None
    key: options.Key = None
    ca: options.Ca = None
    rtu: Annotated[str | None, Option(metavar="PORT", help=_PORT_HELP.format("RTU"))] = None
    ascii: Annotated[str | None, Option(metavar="PORT", help=_PORT_HELP.format("ASCII"))] = None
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
        hosts, timeout = {"tcp": self.tcp, "udp": self.udp, "tls": self.tls}, self.timeout
        options.refuse_empty(**hosts, rtu=self.rtu, ascii=self.ascii)
        mode, port = choose_port(self.rtu, self.ascii)
        if not 0 < timeout <= 3600:
            raise ModtwinError(f"--timeout must be above 0 and at most 3600 seconds, not {timeout}")
        given = [f"--{kind}" for kind, where in (hosts | {mode: port}).items() if where]
        if len(given) > 1:
            raise ModtwinError(f"give only one of {' and '.join(given)}")
        certificates = Certificates(self.cert, self.key, self.ca)
        if self.tls:
            endpoint = _endpoint(self.tls, "--tls", STANDARD_TLS_PORT)
            return Master(Tls(endpoint, timeout, certificates.client_context()), self.unit)
        certificates.refuse_without_tls()
        if port:
            line = Line(mode, self.baud, self.line_format, echo=self.echo)
            return Master(Serial(port, line, timeout), self.unit)
        if self.udp:
            return Master(Udp(_endpoint(self.udp, "--udp", STANDARD_PORT), timeout), self.unit)
        endpoint = _endpoint(self.tcp or str(MODBUS_PORT), "--tcp", STANDARD_PORT)
        return Master(Tcp(endpoint, timeout), self.unit)


def _endpoint(text: str, flag: str, usual_port: int) -> Endpoint:
    is_bare_host = not text.isdigit() and ":" not in text.rpartition("]")[2]
    return Endpoint.parse(f"{text}:{usual_port}" if is_bare_host else text, flag)
