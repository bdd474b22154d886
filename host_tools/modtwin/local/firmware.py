"""Runs the firmware as a child process.

It stops when its standard input closes, so it never outlives this process.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import weakref
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from modtwin.config.configuration import CONFIG_FORMAT
from modtwin.config.plan import Member, SerialLink, TcpLink, links_of
from modtwin.control.client import refusal
from modtwin.core.firmware_json import to_json
from modtwin.core.paths import FIRMWARE
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.local.ports import bindable
from modtwin.local.serial_port import SerialPort
from modtwin.local.state_folder import StateFolder

_STOP_TIMEOUT_S = 60  # a large plant has much to save
_LAST_OUTPUT_TIMEOUT_S = 5  # a program that the firmware started may hold the pipe for ever
_REPORT_MARK = b"\x1e"  # precedes a status report, in JSON, on the firmware's standard output
_MAX_STARTS = 5  # another program can take a free port before the firmware does

_running: "weakref.WeakSet[subprocess.Popen[bytes]]" = weakref.WeakSet()


def _close_stdin_after_fork() -> None:
    """Close the firmware's standard input in a forked child, which would otherwise keep it open."""
    for process in _running:
        if process.stdin:
            process.stdin.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_stdin_after_fork)


class Firmware:
    """The firmware process, with the ports, serial lines and state folder that it holds."""

    def __init__(
        self,
        members: list[Member],
        command: list[str],
        control: Endpoint,
        state: str | os.PathLike[str] | None,
        record: int,
    ) -> None:
        """Start the firmware, and wait until it serves.

        The members' links are then updated with their real ports and paths.
        """
        self._members, self._links = members, links_of(members)
        self._process: subprocess.Popen[bytes] | None = None
        self._resources = ExitStack()
        self._inherit: list[int] = []
        try:
            self._state = None if state is None else self._lock(state)
            self._lines = {k: self._open(k) for k in self._links if isinstance(k, SerialLink)}
            listeners = [link for link in self._links if isinstance(link, TcpLink)]
            wanted = [(link.endpoint, link.flag) for link in listeners] + [(control, "--control")]
            for _ in range(_MAX_STARTS):
                *endpoints, self.control = bindable(wanted)
                for link, endpoint in zip(listeners, endpoints, strict=True):
                    link.endpoint = endpoint
                report = self._start(command, record)
                if "cannot_listen" not in report:
                    break
                self._end_process()
            self.runtime = self._check_started(report)
        except BaseException:
            self.stop()
            raise

    def wait(self) -> None:
        """Block until the firmware stops, and raise ModtwinError if it failed."""
        assert self._process
        report = self._next_report()
        status = self._process.wait()
        if status:
            cause = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
            raise ModtwinError(report.get("failure", f"the firmware stopped: {cause}"))

    def stop(self) -> None:
        self._end_process()
        self._resources.close()

    def _lock(self, folder: str | os.PathLike[str]) -> StateFolder:
        state = StateFolder(folder, [member.name for member in self._members])
        self._resources.callback(state.close)
        self._inherit += state.inherit
        return state

    def _open(self, link: SerialLink) -> dict[str, Any]:
        port = SerialPort(link.port, link.line)
        self._resources.callback(port.close)
        self._inherit += port.inherit
        link.port = port.path
        return port.settings | {"path": port.path}

    def _files(self, record: int) -> dict[str, bytes]:
        """Return the files of the configuration folder, which docs/formats.md describes."""
        links = [
            {"twins": numbers, "serial": self._lines[link]}
            if isinstance(link, SerialLink)
            else {"twins": numbers, "address": _pair(link.endpoint), "rtu": link.rtu}
            for link, numbers in self._links.items()
        ]
        config = {
            "format": CONFIG_FORMAT,
            "twins": len(self._members),
            "links": links,
            "control": _pair(self.control),
            "record": record,
            "import_from": sorted({str(m.configuration.model.folder) for m in self._members}),
        }
        files = {"config.json": to_json(config).encode()}
        for number, member in enumerate(self._members):
            own = member.configuration.files(
                name=member.name,
                map=member.configuration.model.source,
                state=self._state and self._state.path / member.name,
            )
            files |= {f"{number}/{name}": content for name, content in own.items()}
        return files

    def _start(self, command: list[str], record: int) -> dict[str, Any]:
        """Start the process, and return its first status report."""
        with tempfile.TemporaryDirectory(prefix="modtwin-") as folder:
            for name, content in self._files(record).items():
                Path(folder, name).parent.mkdir(exist_ok=True)
                Path(folder, name).write_bytes(content)
            self._process = subprocess.Popen(
                [*command, str(FIRMWARE / "main.py"), folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=self._inherit,
                start_new_session=True,  # Ctrl-C is for us; we then stop it cleanly
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self.pid = self._process.pid
            _running.add(self._process)
            assert self._process.stdout
            self._reports: SimpleQueue[dict[str, Any]] = SimpleQueue()
            reader = threading.Thread(
                target=_read_output, args=(self._process.stdout, self._reports)
            )
            reader.daemon = True
            reader.start()
            self._resources.callback(reader.join, _LAST_OUTPUT_TIMEOUT_S)
            return self._next_report()

    def _next_report(self) -> dict[str, Any]:
        """Wait for the firmware's next status report, and return {} if it has exited."""
        while True:
            with suppress(Empty):  # on Windows, Ctrl-C does not end a wait
                if not (report := self._reports.get(timeout=1)):
                    self._reports.put(report)
                return report

    def _check_started(self, report: dict[str, Any]) -> str:
        """Return the name of the runtime, or raise the error that the first report gives."""
        if "twin" in report:
            problem = report.get("failure") or refusal(report["refusal"], lambda: report["names"])
            who = f"{self._members[report['twin']].name}: " if len(self._members) > 1 else ""
            raise ModtwinError(f"{who}{problem}")
        if "cannot_listen" in report:
            port, code = report["cannot_listen"]
            raise ModtwinError(f"cannot listen on port {port}: {os.strerror(code)}")
        if "serving" not in report:
            heap = os.environ.get("MODTWIN_HEAP")
            raise ModtwinError(
                "the firmware stopped before it served; its own words are above"
                + (f". After a MemoryError, raise MODTWIN_HEAP from {heap}" if heap else "")
            )
        return str(report["serving"])

    def _end_process(self) -> None:
        if process := self._process:
            assert process.stdin
            process.stdin.close()
            try:
                process.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _read_output(output: IO[bytes], reports: "SimpleQueue[dict[str, Any]]") -> None:
    """Queue the firmware's status reports, and copy its other output to standard error.

    If the output were not read, a full pipe would block the firmware.
    """
    with output:
        for line in output:
            printed, _, encoded = line.partition(_REPORT_MARK)
            with suppress(OSError, ValueError):
                sys.stderr.write(printed.decode(errors="replace"))
                if encoded:
                    reports.put(dict(json.loads(encoded)))
    reports.put({})


def _pair(endpoint: Endpoint) -> tuple[str, int]:
    return endpoint.host, endpoint.port
