from contextlib import closing

import pytest
from serial.tools import list_ports

from modtwin.boards import bundle, images, install
from modtwin.linker import Linked
from tests.host_tools.boards.stand_ins import StandInBoard, micropython_uf2

TWO_UNITS = Linked({"m0": "main = print", "m1": "pass"}, ["m0"], {}, "", b"")
_link, _linked = bundle.link_firmware, {}


def _link_once(*arguments):
    if repr(arguments) not in _linked:
        _linked[repr(arguments)] = _link(*arguments)
    return _linked[repr(arguments)]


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
    monkeypatch.setattr(bundle, "link_firmware", _link_once)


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
    """A stand-in board. It gets two tiny units, since mpremote is slow to copy."""
    monkeypatch.setattr(bundle, "link_firmware", lambda *_: TWO_UNITS)
    (tmp_path / "board").mkdir()
    return cleanup.enter_context(closing(StandInBoard(tmp_path / "board")))


@pytest.fixture
def flash(modtwin, board):
    def flash(*words, on="pico", **options):
        return modtwin("flash", "mv210-202", "--board", on, "--port", board.port, *words, **options)

    return flash
