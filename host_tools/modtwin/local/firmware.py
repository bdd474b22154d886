"""The firmware as a child process. It stops when its standard input ends, so never outlives us."""

import errno
import json
import os
import socket
import subprocess
import sys
import tempfile
import weakref
from pathlib import Path
from typing import Any

from modtwin.configuration import Configuration
from modtwin.control import refusal
from modtwin.endpoint import MODBUS_PORT, Endpoint
from modtwin.errors import ModtwinError
from modtwin.line import Line
from modtwin.local.serial_port import SerialPort
from modtwin.local.state_folder import StateFolder
from modtwin.paths import FIRMWARE

_STOP_TIMEOUT_S = 10
_TRIES = 5  # another program can take a free port before the firmware does

_running: "weakref.WeakSet[subprocess.Popen[bytes]]" = weakref.WeakSet()


def _let_go() -> None:
    """A forked child of ours must not hold the firmware's standard input open."""
    for process in _running:
        if process.stdin:
            process.stdin.close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_let_go)


class Firmware:
    def __init__(
        self,
        configuration: Configuration,
        command: list[str],
        tcp: Endpoint | None,
        control: Endpoint,
        serial: tuple[str, Line] | None,
        state: str | os.PathLike[str] | None,
    ) -> None:
        if tcp and tcp.port and tcp.port == control.port:
            raise ModtwinError(f"--tcp and --control are both on port {tcp.port}; move one")
        self._process: subprocess.Popen[bytes] | None = None
        self._serial_port = SerialPort(*serial) if serial else None
        self.serial = self._serial_port.path if self._serial_port else None
        self._state: StateFolder | None = None
        try:
            if state is not None:
                self._state = StateFolder(state, configuration.model.name)
            for _ in range(_TRIES):
                self.tcp = _bindable(tcp, "--tcp") if tcp else None
                self.control = _bindable(control, "--control")
                news = self._start(configuration, command)
                if "cannot_listen" not in news:
                    break
                self._end_process()
            self.runtime = self._serving(news)
        except BaseException:
            self.stop()
            raise

    def wait(self) -> None:
        assert self._process
        news = self._next_news()
        status = self._process.wait()
        if status:
            cause = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
            raise ModtwinError(news.get("failure", f"the firmware stopped: {cause}"))

    def stop(self) -> None:
        self._end_process()
        if self._serial_port:
            self._serial_port.close()
        if self._state:
            self._state.close()

    def _start(self, configuration: Configuration, command: list[str]) -> dict[str, Any]:
        line = self._serial_port
        files = configuration.files(
            tcp=self.tcp and (self.tcp.host, self.tcp.port),
            control=(self.control.host, self.control.port),
            serial=line and line.settings,
            state=self._state and str(self._state.path),
            import_from=[str(configuration.model.folder)],
        )
        inherit = [*line.inherit] if line else []
        if self._state and sys.platform != "win32":
            inherit.append(self._state.descriptor)
        with tempfile.TemporaryDirectory(prefix="modtwin-") as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            self._process = subprocess.Popen(
                [*command, str(FIRMWARE / "main.py"), folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                pass_fds=inherit,
                start_new_session=True,  # Ctrl-C is for us; we then stop it in order
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
            self.pid = self._process.pid
            _running.add(self._process)
            return self._next_news()

    def _next_news(self) -> dict[str, Any]:
        """The firmware's next report, or {} at its end. Whatever else it prints is passed on."""
        assert self._process
        assert self._process.stdout
        for line in self._process.stdout:
            if line.startswith(b'{"'):
                return dict(json.loads(line))
            sys.stderr.write(line.decode(errors="replace"))
        return {}

    def _serving(self, news: dict[str, Any]) -> str:
        if "refusal" in news:
            raise refusal(news["refusal"], lambda: news["names"])
        if "cannot_listen" in news:
            port, code = news["cannot_listen"]
            raise ModtwinError(f"cannot listen on port {port}: {os.strerror(code)}")
        if "failure" in news:
            raise ModtwinError(news["failure"])
        if "serving" not in news:
            raise ModtwinError("the firmware stopped before it served; its own words are above")
        return str(news["serving"])

    def _end_process(self) -> None:
        if process := self._process:
            assert process.stdin
            assert process.stdout
            process.stdin.close()
            try:
                process.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
            process.stdout.close()


def _bindable(endpoint: Endpoint, flag: str) -> Endpoint:
    """The endpoint with a numeric host and a real port, once we have seen that it can be had."""
    try:
        found = socket.getaddrinfo(endpoint.host, endpoint.port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        with socket.create_server(address[:2], family=family) as probe:
            return Endpoint(*probe.getsockname()[:2])
    except (socket.gaierror, UnicodeError):
        problem = f"the host {endpoint.host!r} is unknown; give an address of this machine"
    except OSError as error:
        problem = {
            errno.EADDRINUSE: f"the port is in use; stop what has it, or give {flag} another "
            "(0 picks a free one)",
            errno.EACCES: "no permission for a port below 1024; run as root, or use "
            f"{flag} {MODBUS_PORT}",
            errno.EADDRNOTAVAIL: "that is not an address of this machine; 0.0.0.0 is all of them",
        }.get(error.errno or 0, str(error))
    raise ModtwinError(f"cannot listen on {endpoint}: {problem}")
