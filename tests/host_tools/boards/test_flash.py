import errno
import shutil
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from modtwin.boards import install, repl, uf2
from tests.host_tools.boards.stand_ins import ESP32, ESP32_IMAGE
from tests.support import eventually

STATE = "/modtwin/state/counters"


@pytest.fixture
def plug(monkeypatch):
    ports = []
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    return lambda name, vid=0x2E8A, pid=5: ports.append(
        SimpleNamespace(device=name, vid=vid, pid=pid)
    )


@pytest.fixture
def bootsel(board, plug, tmp_path, cleanup, monkeypatch):
    """Make the UF2 drive appear. With an image copied to it, the board runs a new MicroPython."""
    monkeypatch.setattr(repl, "PROMPT_TIMEOUT_S", 4)  # it may miss the first of four Ctrl-Cs
    drive = tmp_path / "media/RPI-RP2"

    def take_image():
        eventually((drive / "micropython.uf2").exists)
        shutil.rmtree(board.root)
        board.root.mkdir()
        board.version, board.mode = (1, 28, 0), "friendly"
        plug(board.port)

    def bootsel(expect_image=True):
        board.mode = "blank"
        drive.mkdir(parents=True)
        (drive / "INFO_UF2.TXT").write_text("UF2 Bootloader v3.0\nBoard-ID: RPI-RP2\n")
        if expect_image:
            thread = threading.Thread(target=take_image)
            thread.start()
            cleanup.callback(thread.join)
        return drive

    board.on_bootloader = bootsel
    return bootsel


@pytest.fixture
def blank_esp32(board, monkeypatch):
    monkeypatch.setattr(repl, "PROMPT_TIMEOUT_S", 1)
    board.mode, board.machine, board.drivers = "blank", ESP32, ["WLAN"]
    Path("esp32.bin").write_bytes(ESP32_IMAGE)
    return board


def test_it_finds_the_board_copies_the_firmware_and_starts_it(modtwin, board, plug):
    plug("an RS-485 adapter", 0x0403, 0x6001)
    plug(board.port)
    printed = modtwin("flash", "mv210-202", "--board", "pico", "--unit", 7)
    assert "% /modtwin/code/m1.mpy" in printed
    assert "mv210-202 is running on pico" in printed
    assert (board.mode, board.config["unit"], board.written[-1]) == ("twin", 7, "/main.py")


def test_it_does_not_guess_among_boards(modtwin, plug):
    words = ("flash", "mv210-202", "--board", "pico")
    assert "found no board" in modtwin(*words, fails=True)
    plug("one")
    plug("two")
    assert "one and two could each be the board" in modtwin(*words, fails=True)


def test_a_second_flash_copies_what_differs_and_keeps_state_and_the_users_files(flash, board):
    flash()
    for path in (STATE, "/notes.txt", "/modtwin/code/m0.mpy", "/modtwin/code/old.mpy"):
        board.put(path, b"42")
    board.written.clear()
    flash("--baud", 19200)
    assert board.written == ["/modtwin/code/m0.mpy", "/modtwin/config.json"]
    assert board.path(STATE).read_bytes() == board.path("/notes.txt").read_bytes() == b"42"
    assert not board.path("/modtwin/code/old.mpy").exists()


@pytest.mark.parametrize("path", ["/main.py", "/modtwin/code/mine.py"])
def test_it_asks_before_it_erases_a_users_file(modtwin, flash, board, path):
    board.put(path, b"print('mine')")
    assert "give --yes" in flash(fails=True)
    assert "not yes" in flash(answer="\n", fails=True)
    assert (board.path(path).read_bytes(), board.written) == (b"print('mine')", [])
    assert f"did not put on the board: {path}" in flash(answer="y\n")


def test_a_file_that_arrives_damaged_is_not_put_in_place(flash, board):
    board.on_write = lambda data: data[:-1] + bytes([data[-1] ^ 1])
    assert "damaged" in flash(fails=True)
    assert board.written == []


def test_a_full_flash_is_named(flash, board):
    def refuse(data):
        raise OSError(f"[Errno {errno.ENOSPC}] ENOSPC")

    board.on_write = refuse
    assert "its flash is full" in flash(fails=True)


@pytest.mark.parametrize(
    ("name", "machine"),
    [("pico", "Raspberry Pi Pico2 with RP2350"), ("pico", ESP32), ("esp32", f"{ESP32}-S3")],
)
def test_another_chip_is_left_alone(flash, board, name, machine):
    board.machine = machine
    assert machine in flash("--yes", on=name, fails=True)
    assert board.written == []


def test_a_start_that_fails_is_reported_without_the_password(flash, board):
    board.drivers, board.failure = ["WLAN"], "cannot join lab with open-sesame."
    said = flash("--wifi", "lab", "--wifi-password", "open-sesame", on="pico-w", fails=True)
    assert "fault LED is on: cannot join lab with ***;" in said


def test_micropython_goes_through_the_uf2_drive(modtwin, board, bootsel, image):
    drive = bootsel()
    modtwin("flash", "mv210-202", "--board", "pico", "--micropython", image, answer="y\n")
    assert uf2.decode((drive / "micropython.uf2").read_bytes()) == uf2.decode(image.read_bytes())
    assert board.mode == "twin"


def test_nothing_goes_to_the_drive_without_a_yes(modtwin, bootsel, image):
    drive = bootsel(expect_image=False)
    modtwin("flash", "mv210-202", "--board", "pico", "--micropython", image, fails=True)
    assert not list(drive.glob("*.uf2"))


def test_an_old_micropython_is_replaced_and_the_state_carried_over(flash, board, bootsel, image):
    board.version = (1, 22, 2)
    board.put(STATE, b"42")
    assert "1.22.2, which is older than 1.26" in flash("--micropython", image, "--yes")
    assert (board.version, board.path(STATE).read_bytes()) == ((1, 28, 0), b"42")


def test_log_files_that_a_smaller_file_system_cannot_hold_are_left_behind(
    flash, board, bootsel, image
):
    board.version, board.blocks = (1, 22, 2), 34  # 24 stay spare, and 8 files are no log's
    for name in ("state", *(f"log-{number:03}" for number in range(4))):
        board.put(f"/modtwin/state/mv210-202/{name}", b"42")
    assert "no room for 2 of the log's files" in flash("--micropython", image, "--yes")
    kept = sorted(path.name for path in board.path("/modtwin/state/mv210-202").iterdir())
    assert (kept, board.mode) == (["log-000", "log-001", "state"], "twin")


def test_the_folders_of_log_files_count_against_the_room(flash, board, bootsel, image):
    board.version, board.blocks = (1, 22, 2), 38  # 7 are left for the log, and a folder takes 2
    for name in ("state", *(f"log/{n // 8}/log-{n:03}" for n in (6, 7, 16, 80))):
        board.put(f"/modtwin/state/mv210-202/{name}", b"42")
    assert "no room for 2 of the log's files" in flash("--micropython", image, "--yes")
    kept = sorted(path.name for path in board.path("/modtwin/state/mv210-202").rglob("log-*"))
    assert kept == ["log-006", "log-007"]


def test_flash_over_the_first_release_leaves_no_module_or_folder_of_it(flash, board):
    for module in ("main", "loop", "devices/__init__", "devices/mv210/log", "ports/rp2/pins"):
        board.put(f"/modtwin/code/{module}.mpy", b"old")
    board.put(STATE, b"42")
    flash()
    left = sorted(path.name for path in board.path("/modtwin/code").iterdir())
    assert (left, board.path(STATE).read_bytes()) == (["m0.mpy", "m1.mpy", "texts"], b"42")


def test_a_micropython_without_the_networks_driver_will_not_do(modtwin, flash, image):
    flash("--micropython", image, on="w5500-evb-pico", fails=True)
    assert "which has no w5500 driver" in modtwin.out


def test_a_silent_rp2040_needs_bootsel(flash, blank_esp32):
    assert "hold BOOTSEL" in flash("--yes", fails=True)


def test_micropython_goes_to_an_esp32_with_esptool(flash, blank_esp32, monkeypatch, cleanup):
    def wake():
        eventually(Path("arguments").exists, 30)
        blank_esp32.mode = "friendly"

    script = "import sys; open('arguments', 'a').write(' '.join(sys.argv[1:]))"
    monkeypatch.setattr(install, "_ESPTOOL", (sys.executable, "-c", script))
    thread = threading.Thread(target=wake)
    thread.start()
    cleanup.callback(thread.join)
    flash("--micropython", "esp32.bin", on="esp32", fails=True)
    assert not Path("arguments").exists()
    assert "erases the whole flash" in flash("--micropython", "esp32.bin", "--yes", on="esp32")
    assert Path("arguments").read_text() == (
        f"--chip esp32 --port {blank_esp32.port} --baud 460800 "
        f"write-flash --erase-all 0x1000 {Path('esp32.bin').resolve()}"
    )


def test_the_real_esptool_takes_those_arguments_and_its_failure_is_one_line(
    flash, blank_esp32, monkeypatch
):
    monkeypatch.setenv("ESPTOOL_CONNECT_ATTEMPTS", "1")
    said = flash("--micropython", "esp32.bin", "--yes", on="esp32", fails=True)
    assert "esptool failed" in said
    assert "Usage" not in said


def test_an_esp32_is_not_erased_for_a_wrong_image(modtwin, flash, blank_esp32, image):
    assert "classic ESP32" in flash("--micropython", image, "--yes", on="esp32", fails=True)
    assert "Installing" not in modtwin.out
