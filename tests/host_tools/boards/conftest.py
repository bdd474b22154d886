from contextlib import closing

import pytest
from serial.tools import list_ports

from modtwin.boards import bundle, images, install
from tests.host_tools.boards.stand_ins import StandInBoard, micropython_uf2


@pytest.fixture(autouse=True)
def _alone(monkeypatch, tmp_path):
    """No test finds this machine's own ports, drives or cache, or downloads anything."""
    monkeypatch.setattr(list_ports, "comports", list)
    monkeypatch.setattr(install, "_MOUNTS", (f"{tmp_path}/media/*",))
    monkeypatch.setattr(images, "SOURCE", f"{tmp_path.as_uri()}/offline/")
    monkeypatch.setenv("MODTWIN_CACHE", str(tmp_path / "cache"))
    for name in ("MODTWIN_PORT", "MODTWIN_WIFI_PASSWORD"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def modtwin(command):
    """Runs the command line in this process, where the stand-ins are, and gives what it printed.

    With `fails`, it gives the one line that a mistake gets.
    """

    def modtwin(*words, answer="", fails=False):
        status, modtwin.out, err = command(*words, answer=answer)
        assert (bool(status), err.count("\n")) == (fails, fails), err
        return err if fails else modtwin.out

    return modtwin


@pytest.fixture
def image(tmp_path):
    path = tmp_path / "micropython.uf2"
    path.write_bytes(micropython_uf2())
    return path


@pytest.fixture
def board(tmp_path, cleanup, monkeypatch):
    """It is sent two modules only: each chunk takes mpremote some tens of milliseconds."""
    sources = bundle.sources
    monkeypatch.setattr(
        bundle,
        "sources",
        lambda *given: {name: sources(*given)[name] for name in ("core/clock.py", "links/tcp.py")},
    )
    (tmp_path / "board").mkdir()
    return cleanup.enter_context(closing(StandInBoard(tmp_path / "board")))


@pytest.fixture
def flash(modtwin, board):
    def flash(*words, on="pico", **options):
        return modtwin("flash", "mv210-202", "--board", on, "--port", board.port, *words, **options)

    return flash
