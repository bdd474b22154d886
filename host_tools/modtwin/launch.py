"""Starts the firmware on this machine, with its control channel, panel and traffic monitor."""

import os
from collections.abc import Callable
from contextlib import ExitStack

from modtwin.config.plan import Member
from modtwin.control.client import Control, SocketStream
from modtwin.endpoint import Endpoint
from modtwin.local.firmware import Firmware
from modtwin.local.runtime import find_runtime
from modtwin.traffic.feed import ALL
from modtwin.traffic.monitor import Monitor

Trace = Callable[[str], None]


class Launch:
    """A running firmware process and the services around it. `close` stops them all."""

    def __init__(
        self,
        members: list[Member],
        *,
        control: str | int,
        state: str | os.PathLike[str] | None,
        runtime: str | None,
        record: bool,
        trace: Trace | None,
        pcap: str | os.PathLike[str] | None,
        panel: str | int | None,
    ) -> None:
        self.panel: str | None = None  # its URL
        self.models = {member.name: member.configuration.model for member in members}
        monitored = trace is not None or pcap is not None
        with ExitStack() as stack:
            self.firmware = Firmware(
                members,
                find_runtime(runtime, len(members)),
                Endpoint.parse(control, "--control"),
                state,
                ALL if record or monitored else 0,
            )
            stack.callback(self.firmware.stop)
            self.channel = Control(
                SocketStream(self.firmware.control.reachable()),
                why_stopped=self.firmware.why_stopped,
            )
            stack.callback(self.channel.close)
            if panel is not None:
                from modtwin.panel.server import Panel  # slow to import

                served = Panel(self.firmware.control, panel, list(self.models.values()))
                self.panel = stack.enter_context(served).url
            if monitored:  # last, so that a failed start does not overwrite an earlier capture
                stack.enter_context(Monitor(self.channel.request, self.models, trace, pcap))
            self._parts = stack.pop_all()

    def close(self) -> None:
        self._parts.close()
