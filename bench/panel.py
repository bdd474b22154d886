"""What an open panel costs a master that reads as fast as it can.

The master, the twin and the panel's server share one core, so all of the server's work counts.
A thread asks what the page asks, at its pace; a browser's own drawing is not measured.
"""

import http.client
import json
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from statistics import median
from typing import Any
from urllib.parse import urlsplit

from bench.peers import Peers
from bench.report import figure
from modtwin import Twin

_DEVICE = "mv210-212"
_ROUNDS = 15
_ROUND_S = 1
_TARGET = 0.1


def main() -> None:
    with ExitStack() as stack:
        rate = Peers(stack).rate
        twin = stack.enter_context(Twin(_DEVICE, panel=0))
        assert twin.tcp
        assert twin.panel
        for number in range(1, 9):  # so that there are changes to show
            twin.do("pulse", input=number, hz=400)
        port, page = twin.tcp.port, _Page(twin.panel)
        size = int(rate(port, 5000) * _ROUND_S)
        rounds = []
        for _ in range(_ROUNDS):  # by turns, so that the machine's load affects both alike
            alone = rate(port, size)
            with page.open():
                rounds.append((alone, rate(port, size)))

    print(f"{_DEVICE} with its panel: reads of 64 registers, median of {_ROUNDS} rounds")
    figure("with the panel closed", f"{median(alone for alone, _ in rounds):,.0f} /s")
    figure("with it open", f"{median(watched for _, watched in rounds):,.0f} /s")
    figure("updates of the page", f"{page.updates / sum(size / r for _, r in rounds):.1f} /s")
    cost = median(1 - watched / alone for alone, watched in rounds)
    figure("cost of an open panel", f"{100 * cost:.1f} %", "under 10 %", cost < _TARGET)


class _Page:
    def __init__(self, url: str) -> None:
        self.updates = 0
        self._address = urlsplit(url).netloc
        with closing(http.client.HTTPConnection(self._address)) as server:
            self._watch = _ask(server, "describe", {})["about"]["world"]
            self._cursor = _ask(server, "changes", {"watch": self._watch})["cursor"]

    @contextmanager
    def open(self) -> Iterator[None]:
        closed = threading.Event()
        thread = threading.Thread(target=self._follow, args=(closed,))
        thread.start()
        try:
            yield
        finally:
            closed.set()
            thread.join()

    def _follow(self, closed: threading.Event) -> None:
        with closing(http.client.HTTPConnection(self._address)) as server:
            rest = 0
            while not closed.wait(rest):
                changes = _ask(server, "changes", {"watch": self._watch, **self._cursor})
                self._cursor, rest = changes["cursor"], changes["rest"]
                self.updates += 1


def _ask(server: http.client.HTTPConnection, call: str, fields: dict[str, object]) -> Any:
    headers = {"Content-Type": "application/json"}
    server.request("POST", f"/api/{call}", json.dumps(fields), headers)
    return json.load(server.getresponse())
