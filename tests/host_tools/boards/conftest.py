from contextlib import closing

import pytest
from serial.tools import list_ports

from modtwin.boards import bundle, images, install
from tests.host_tools.boards.stand_ins import StandInBoard, micropython_uf2


@pytest.fixture(autouse=True)
def _isolated(monkeypatch, tmp_path):
    """Keep the tests from finding this machine's ports, drives or cache, and from downloading."""
    monkeypatch.setattr(list_ports, "comports", list)
    monkeypatch.setattr(install, "_MOUNTS", (f"{tmp_path}/media/*",))
    monkeypatch.setattr(images, "SOURCE", f"{tmp_path.as_uri()}/offline/")
    monkeypatch.setenv("MODTWIN_CACHE", str(tmp_path / "cache"))
    for name in ("MODTWIN_PORT", "MODTWIN_WIFI_PASSWORD"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def modtwin(command):
    def modtwin(*words, answer="", fails=False):
        """Run the command line in this process, where the stand-ins are, and return its output.

        With `fails`, return its one-line error message.
        """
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
    """Provide a stand-in board. It gets only two modules, as each chunk takes tens of ms."""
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
