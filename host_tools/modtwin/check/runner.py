"""Runs a device's checks, and stops early if going on would be unsafe or useless."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from modtwin.check.outcomes import Mismatch, Skip
from modtwin.check.probe import GATEWAY_EXCEPTIONS, Probe
from modtwin.check.suite import SERIAL, TCP, Check, Suite
from modtwin.errors import ModtwinError
from modtwin.master.client import NO_BROADCAST, Master, Refused
from modtwin.master.network import Tcp, Udp
from modtwin.master.transports import BROADCAST

PASSED, FAILED, SKIPPED = "passed", "failed", "skipped"
NEEDS_WRITE = "it needs --write"
_INTERRUPTED = "the run was interrupted"


@dataclass(frozen=True)
class Result:
    check: Check
    outcome: str
    detail: str = ""  # what was found, what was wrong, or why it was skipped
    mismatch: Mismatch | None = None


@dataclass
class Report:
    results: list[Result] = field(default_factory=list)
    left_changed: list[str] = field(default_factory=list)  # what could not be restored
    interrupted: bool = False
    remark: str = ""

    def count(self, outcome: str) -> int:
        return sum(result.outcome == outcome for result in self.results)


def run(suite: Suite, master: Master, *, write: bool, silence: float) -> Report:
    """Run the suite and return its report. Raise ModtwinError if the device never answers."""
    link = TCP if isinstance(master.transport, Tcp | Udp) else SERIAL
    _check_reachable(master, suite.ping, link)
    probe = Probe(master, silence)
    report = Report(left_changed=probe.left_changed, remark=suite.remark)
    stop = ""  # why no more checks are made
    no_writes = "" if write else NEEDS_WRITE
    with _stopping_between_requests(probe):
        for part in (suite.identity, suite.reads, suite.writes):
            writing = part is suite.writes
            probe.may_write = writing and not no_writes
            for check in (check for check in part if check.only in (None, link)):
                if reason := (writing and no_writes) or stop:
                    report.results.append(Result(check, SKIPPED, reason))
                    continue
                result = _run_check(check, probe)
                report.results.append(result)
                if probe.interrupted:
                    stop = _INTERRUPTED
                elif probe.left_changed:
                    stop = "an earlier change could not be put back"
                elif result.outcome == FAILED and not _still_answers(probe, suite.ping):
                    stop = "the device no longer answers"
                elif result.outcome == FAILED and part is suite.identity:
                    no_writes = no_writes or "this may be another device, so nothing is written"
    report.interrupted = probe.interrupted
    return report


def _check_reachable(master: Master, ping: bytes, link: str) -> None:
    if link == SERIAL and master.unit == BROADCAST:
        raise ModtwinError(NO_BROADCAST)
    try:
        master.request(ping, "a read")
    except Refused as refusal:
        if refusal.code in GATEWAY_EXCEPTIONS:
            raise ModtwinError(
                f"the gateway at {master.transport.name} does not reach unit {master.unit}; "
                "check --unit, and the gateway's line"
            ) from None


def _run_check(check: Check, probe: Probe) -> Result:
    try:
        return Result(check, PASSED, check.test(probe) or "")
    except Mismatch as mismatch:
        return Result(check, FAILED, str(mismatch), mismatch)
    except Skip as skip:
        return Result(check, SKIPPED, str(skip))
    except KeyboardInterrupt:
        probe.interrupted = True
        return Result(check, SKIPPED, _INTERRUPTED)


def _still_answers(probe: Probe, ping: bytes) -> bool:
    for _ in range(2):  # the first try may get a late reply to an earlier request
        with suppress(Mismatch):
            try:
                return probe.exception(ping) not in GATEWAY_EXCEPTIONS
            except KeyboardInterrupt:
                probe.interrupted = True
                return True
    return False


@contextmanager
def _stopping_between_requests(probe: Probe) -> Iterator[None]:
    """Defer Ctrl-C and other stop signals, so that they interrupt no frame and no restore."""
    names = ["SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"]
    if threading.current_thread() is not threading.main_thread():
        names = []  # only the main thread gets signals
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handlers = {
        number: signal.signal(number, lambda *_: setattr(probe, "interrupted", True))
        for number in numbers
        if signal.getsignal(number) != signal.SIG_IGN  # as under nohup
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
