"""Runs the firmware on this machine: prepares its ports, lines and files, and starts it."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from modtwin.config.configuration import CONFIG_FORMAT
from modtwin.config.plan import Member, SerialLink, links_of
from modtwin.control.client import refusal
from modtwin.core.firmware_json import to_json
from modtwin.core.paths import FIRMWARE
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError, describe_errno
from modtwin.local.network import Network
from modtwin.local.process import Process, Report, describe_exit
from modtwin.local.scripts import Scripts
from modtwin.local.serial_port import SerialPort
from modtwin.local.state_folder import StateFolder

_STOP_TIMEOUT_S = 60  # a large plant has much to save
_STOP_PATIENCE_S = 2  # after which a firmware with nothing to save counts as stuck
_TWINS_SAVED_PER_S = 10  # on a slow disk
_MAX_STARTS = 5  # another program can take a free port before the firmware does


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
        self._process: Process | None = None
        self._resources = ExitStack()
        self._inherit: list[int] = []
        self._network, self._scripts = Network(self._links, control), Scripts(members)
        self._resources.callback(self._network.close)
        self._resources.callback(self._scripts.remove)
        _fill_standard_descriptors()
        try:
            self._network.load_certificates()
            self._scenarios = self._scripts.write()
            self._state = None if state is None else self._lock(state)
            self._lines = {k: self._open(k) for k in self._links if isinstance(k, SerialLink)}
            for _ in range(_MAX_STARTS):
                self.control = self._network.pick_ports()
                report = self._start(command, record)
                if "cannot_listen" not in report:
                    break
                self._end_process()
            self.runtime = self._check_started(report)
            self._scripts.remove()
            self._network.start_relays()
        except BaseException:
            self.stop()
            raise

    def wait(self) -> None:
        """Block until the firmware stops, and raise ModtwinError if it failed."""
        assert self._process
        if status := self._process.wait():
            raise ModtwinError(describe_exit(status))

    def why_stopped(self) -> str | None:
        """Return how the firmware has ended, or None if it is running."""
        assert self._process
        status = self._process.exit_status()
        return None if status is None else describe_exit(status)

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
            else {"twins": numbers, **self._network.settings(link)}
            for link, numbers in self._links.items()
        ]
        config = {
            "format": CONFIG_FORMAT,
            "twins": len(self._members),
            "links": links,
            "control": (self.control.host, self.control.port),
            "record": record,
            "scenarios": self._scenarios,
            "import_from": sorted({_in_utf8(m.configuration.model.folder) for m in self._members}),
        }
        files = {"config.json": to_json(config).encode()}
        for number, member in enumerate(self._members):
            own = member.configuration.files(
                name=member.name,
                map=member.configuration.model.source,
                state=self._state and _in_utf8(self._state.path / member.name),
            )
            files |= {f"{number}/{name}": content for name, content in own.items()}
        return files

    def _start(self, command: list[str], record: int) -> Report:
        """Start the process, and return its first status report."""
        with _temporary_folder(self._files(record)) as folder:
            command = [*command, str(FIRMWARE / "main.py"), folder]
            self._process = process = Process(command, self._inherit)
            self.pid = process.pid
            self._resources.callback(process.finish_reading)
            process.watch(*self._stop_limits(), on_relay_report=self._network.follow)
            return process.next_report()

    def _stop_limits(self) -> tuple[int, int]:
        """Return after how many seconds the watchdog interrupts a stuck firmware, and kills it."""
        if not self._state:
            return _STOP_PATIENCE_S, 2 * _STOP_PATIENCE_S
        return _STOP_PATIENCE_S + len(self._members) // _TWINS_SAVED_PER_S, _STOP_TIMEOUT_S

    def _end_process(self) -> None:
        if self._process:
            self._process.stop(_STOP_TIMEOUT_S)

    def _check_started(self, report: Report) -> str:
        """Return the name of the runtime, or raise the error that the first report gives."""
        if "scenario" in report:
            raise self._scripts.error(report)
        if "twin" in report:
            problem = report.get("failure") or refusal(report["refusal"], lambda: report["names"])
            who = f"{self._members[report['twin']].name}: " if len(self._members) > 1 else ""
            raise ModtwinError(f"{who}{problem}")
        if "cannot_listen" in report:
            port, code = report["cannot_listen"]
            raise ModtwinError(f"cannot listen on port {port}: {describe_errno(code)}")
        if "serving" not in report:
            if self._process and (status := self._process.wait()) < 0:
                raise ModtwinError(describe_exit(status))
            heap = os.environ.get("MODTWIN_HEAP")
            raise ModtwinError(
                "the firmware stopped during start-up; see its output above"
                + (f". After a MemoryError, raise MODTWIN_HEAP from {heap}" if heap else "")
            )
        return str(report["serving"])


def _fill_standard_descriptors() -> None:
    """Open the null device as any of descriptors 0 to 2 that is closed.

    Else a pty or a lock would get that number, which the firmware needs for something else.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


@contextmanager
def _temporary_folder(files: dict[str, bytes]) -> Iterator[str]:
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="modtwin-"))
            for name, content in files.items():
                Path(folder, name).parent.mkdir(exist_ok=True)
                Path(folder, name).write_bytes(content)
        except OSError as error:
            raise ModtwinError(
                f"cannot write a temporary file ({error.strerror}); set TMPDIR to another folder"
            ) from None
        yield folder


def _in_utf8(path: Path) -> str:
    """Return the text by which the firmware finds a path. It uses UTF-8, whatever the locale."""
    try:
        return os.fsencode(path).decode()
    except UnicodeError:
        raise ModtwinError(f"the name of {str(path)!a} is not UTF-8; use another folder") from None
