"""The fixture `modtwin`. docs/pytest.md describes it."""

import os
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, suppress
from typing import Any

import pytest

from modtwin import ModtwinError, Plant, Twin
from modtwin.maps.catalog import find_model
from modtwin.traffic.decoder import Decoder

_LAST_FRAMES = 20
# The options of `Twin` that a board takes too, and their names in its settings.
_ON_A_BOARD = {name: name for name in ("baud", "format", "strict_gaps", "echo", "config")}
_ON_A_BOARD |= {"frame_gap": "frame_gap_ms", "set": "values", "unit": "unit", "clock": "clock"}
_ONLY_ON_A_PC = {"state", "trace", "pcap", "panel", "scenario", "tls"}
_MAX_IDLE_DEVICES = 8  # of a plant, that each get a heading though no frame has reached them


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("modtwin")
    group.addoption(
        "--modtwin-board", metavar="PORT", help="run each test's twin on the board at this USB port"
    )
    group.addoption(
        "--modtwin-serial", metavar="PORT", help="the adapter on that board's RS-485: twin.serial"
    )
    group.addoption(
        "--modtwin-pins", action="store_true", help="let that board's pins drive its inputs"
    )


def pytest_configure(config: pytest.Config) -> None:
    workers = config.getoption("numprocesses", 0)
    if config.getoption("modtwin_board") and workers not in (0, 1, None):
        raise pytest.UsageError("one board serves one test at a time; leave out -n")


class Factory:
    """The type of the fixture `modtwin`: starts twins and plants, and stops them after the test."""

    def __init__(self, config: pytest.Config, stack: ExitStack) -> None:
        self._config, self._stack = config, stack
        self._board: str | None = config.getoption("modtwin_board")
        self._started: list[Twin | Plant] = []

    def __call__(self, device: str | os.PathLike[str], **options: Any) -> Twin:
        """Start a twin, and return it.

        With --modtwin-board, restart the twin on that board instead. The test is skipped if the
        board is another device, or cannot do what the options ask for.

        Args:
            device: A name from `modtwin devices`, or the path of your own register map.
            **options: The keyword arguments of `Twin`. Here `record` is True by default.

        Raises:
            ModtwinError: If the twin cannot start with these arguments.
        """
        if self._board:
            twin = self._on_board(self._board, device, options)
        else:
            twin = self._stack.enter_context(Twin(device, **{"record": True, **options}))
        self._started.append(twin)
        return twin

    def plant(self, config: str | os.PathLike[str], **options: Any) -> Plant:
        """Start a plant, and return it. With --modtwin-board, skip the test.

        Args:
            config: The path of the plant's TOML file.
            **options: The keyword arguments of `Plant`. Here `record` is True by default.

        Raises:
            ModtwinError: If the plant cannot start with these arguments.
        """
        if self._board:
            pytest.skip("a board is one device, not a plant")
        plant = self._stack.enter_context(Plant(config, **{"record": True, **options}))
        self._started.append(plant)
        return plant

    def report(self) -> Iterator[tuple[str, str]]:
        """Yield a title and the last frames of each twin, for the report of a failed test."""
        for started in self._started:
            with suppress(ModtwinError):  # the test has stopped it
                if isinstance(started, Plant):
                    traces = _traces_by_device(started)
                else:
                    traces = {started.device: started.trace(_LAST_FRAMES)}
                for name, lines in traces.items():
                    text = "\n".join(lines[-_LAST_FRAMES:] or ["No frame has reached it."])
                    yield f"modtwin: the last frames of {name}", _fit(text)

    def _on_board(self, port: str, device: str | os.PathLike[str], options: dict[str, Any]) -> Twin:
        """Restart the board's twin with the test's options, and connect to it."""
        # pytest loads us in every project, and mpremote is slow to import.
        from modtwin.boards.install import wait_for
        from modtwin.boards.overrides import OtherDevice, start_with_overrides
        from modtwin.boards.settings import Changes

        if self._started:
            pytest.skip("a board is one device, and this test needs several")
        mode = next((mode for mode in ("rtu", "ascii") if options.get(mode)), None)
        serial = self._config.getoption("modtwin_serial")
        if mode and not serial:
            pytest.skip("it needs the board's serial line; give --modtwin-serial PORT")
        for name in sorted(options.keys() & _ONLY_ON_A_PC):
            pytest.skip(f"{name}= is for a twin on this machine")
        model = find_model(device)
        usual = {"clock": "real", "unit": model.unit, "baud": 9600, "format": "8N1", "mode": mode}
        changes = {} if "config" in options else usual
        changes |= {_ON_A_BOARD[name]: options[name] for name in options.keys() & _ON_A_BOARD}
        self._config.stash[_BOARD_USED] = True
        try:
            pins = self._config.getoption("modtwin_pins")
            start_with_overrides(port, model, Changes(**changes), pins=pins)  # type: ignore[arg-type]
        except OtherDevice as other:
            pytest.skip(f"it needs {model.name}, and {other}")
        with Twin.connect(port) as starting:
            wait_for(lambda: not starting.info()["joining"], "the board has not joined its network")
        twin = self._stack.enter_context(Twin.connect(port))
        if "udp" in options and not twin.udp:
            pytest.skip("it needs UDP; give the board a port with `modtwin configure --udp`")
        twin.serial, twin.models = serial, {model.name: model}
        twin.record()
        return twin


def _traces_by_device(plant: Plant) -> dict[str, list[str]]:
    """Return the decoded frames of each device, by its name, and those that are for none."""
    any_twin = next(iter(plant.values()))
    decoder = Decoder(any_twin.models)
    traces: dict[str, list[str]] = {name: [] for name in plant}
    for frame in any_twin.frames():
        traces.setdefault(frame.device or "no single device", []).append(decoder.line(frame))
    if sum(not lines for lines in traces.values()) > _MAX_IDLE_DEVICES:
        return {name: lines for name, lines in traces.items() if lines} | {"any other device": []}
    return traces


def _fit(text: str) -> str:
    """Make the text fit pytest's output, which would else show all of it as one escaped line."""
    encoding = getattr(sys.__stdout__, "encoding", None) or "ascii"
    try:
        text.encode(encoding)
    except UnicodeError:
        text = text.replace("→", "->").replace("←", "<-").replace("…", "...")
    return text.encode(encoding, "backslashreplace").decode(encoding)


_FACTORY = pytest.StashKey[Factory]()
_BOARD_USED = pytest.StashKey[bool]()


@pytest.fixture
def modtwin(request: pytest.FixtureRequest) -> Iterator[Factory]:
    """Provide a `Factory`, which starts twins for this test and stops them when it ends.

    If the test fails, its report shows the last frames of each twin.

    Example:
        def test_it_counts(modtwin):
            twin = modtwin("mv210-202", clock="manual")
            twin.do("pulse", input=9, hz=400, count=100)
            twin.advance(1)
            assert twin.get("counter9") == 100
    """
    with ExitStack() as stack:
        factory = request.node.stash[_FACTORY] = Factory(request.config, stack)
        yield factory


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and report.when != "teardown" and _FACTORY in item.stash:
        report.sections.extend(item.stash[_FACTORY].report())
    return report


def pytest_unconfigure(config: pytest.Config) -> None:
    if _BOARD_USED in config.stash:
        from modtwin.boards.overrides import clear_overrides

        with suppress(ModtwinError):  # the tests have already reported this error
            clear_overrides(config.getoption("modtwin_board"))
