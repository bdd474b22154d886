"""The connection to a running twin, which is what every `Twin` is built on."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from modtwin.config.plan import Member, NetworkLink, SerialLink
from modtwin.control.client import Control
from modtwin.core.line import Line
from modtwin.endpoint import Endpoint
from modtwin.launch import Launch
from modtwin.maps.catalog import Model


@dataclass(frozen=True)
class Connection:
    """A running twin's control channel, and what is known about the twin.

    The fields from `device` on become the attributes of `Twin`, which describes them.
    """

    channel: Control
    name: str | None  # selects the device in each request to a plant
    close: Callable[[], None] | None  # None if the twin's plant owns the channel
    wait: Callable[[], None] | None  # None unless the twin has a firmware process of its own

    device: str
    runtime: str
    control: str
    unit: int | None
    tcp: Endpoint | None
    rtu_over_tcp: Endpoint | None
    udp: Endpoint | None = None
    tls: Endpoint | None = None
    pid: int | None = None
    serial: str | None = None
    line: Line | None = None
    panel: str | None = None
    is_master: bool = False
    board: str | None = None
    models: dict[str, Model] | None = None  # None if the twin must be asked for them

    @classmethod
    def open(cls, control: str | int, name: str | None) -> Self:
        """Connect to a twin that something else has started, and ask it to describe itself."""
        channel = Control.open(control)
        try:
            info = channel.request("info", **({"device": name} if name else {}))
        except BaseException:
            channel.close()
            raise
        tcp, rtu_over_tcp, udp = (
            Endpoint.parse(info[key], key) if info.get(key) else None
            for key in ("tcp", "rtu_over_tcp", "udp")
        )
        return cls(
            channel,
            name,
            close=channel.close,
            wait=None,
            device=info["device"],
            runtime=info["runtime"],
            control=str(control),
            unit=info.get("unit"),
            tcp=tcp,
            rtu_over_tcp=rtu_over_tcp,
            udp=udp,
            board=info.get("board"),
        )

    @classmethod
    def to_member(cls, launch: Launch, member: Member, *, owns_launch: bool) -> Self:
        """Describe one device of a launch. Of several links of one kind, the first is given."""
        firmware = launch.firmware
        ports = {k.kind: k.endpoint for k in reversed(member.links) if isinstance(k, NetworkLink)}
        serial = next((link for link in member.links if isinstance(link, SerialLink)), None)
        return cls(
            launch.channel,
            None if owns_launch else member.name,
            close=launch.close if owns_launch else None,
            wait=firmware.wait if owns_launch else None,
            device=member.configuration.model.name,
            runtime=firmware.runtime,
            control=firmware.control,
            unit=member.configuration.unit,
            tcp=ports.get("tcp"),
            rtu_over_tcp=ports.get("rtu_over_tcp"),
            udp=ports.get("udp"),
            tls=ports.get("tls"),
            pid=firmware.pid,
            serial=serial.port if serial else None,
            line=serial.line if serial else None,
            panel=launch.panel,
            is_master=member.is_master,
            models=launch.models,
        )
