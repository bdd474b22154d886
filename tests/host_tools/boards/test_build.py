import json
import subprocess
import sys
from pathlib import Path

import pytest
from littlefs import LittleFS, UserContext

from modtwin.boards.bundle import bundle, link_for_chip
from modtwin.boards.chips import CHIPS
from modtwin.maps.catalog import find_model
from tests.host_tools.boards import stand_ins
from tests.host_tools.boards.stand_ins import FLASH, STORAGE_SIZE, STORAGE_START, micropython_uf2

STORAGE = slice(STORAGE_START - FLASH, STORAGE_START - FLASH + STORAGE_SIZE)


def mount(storage):
    context = UserContext(buffer=storage)
    return LittleFS(context, block_size=4096, block_count=STORAGE_SIZE // 4096, prog_size=256)


def files_after_dropping(image, storage=bytes(STORAGE_SIZE)):
    flash = bytearray(2 << 20)
    flash[STORAGE] = storage
    stand_ins.boot_rom(Path(image).read_bytes(), flash)
    assert flash[0x320:0x32B] == b"MicroPython"
    volume = mount(flash[STORAGE])
    paths = [f"{top.rstrip('/')}/{name}" for top, _, names in volume.walk("/") for name in names]
    return {path: volume.open(path, "rb").read() for path in paths}


@pytest.fixture
def build(modtwin, image):
    def build(*words, on="pico-w", **options):
        flags = ("--board", on, "--micropython", image, "--output", "twin.uf2")
        return modtwin("build", "mv210-202", *flags, *words, **options)

    return build


def built_config():
    return json.loads(files_after_dropping("twin.uf2")["/modtwin/config.json"])


@pytest.mark.parametrize(("chip", "architecture"), [("rp2040", 4), ("esp32", 10)])
def test_the_firmware_compiles_for_each_chip_without_what_it_does_not_need(chip, architecture):
    files = bundle(CHIPS[chip], find_model("mv210-202"), {})
    units = link_for_chip(CHIPS[chip], find_model("mv210-202")).modules
    unit_of = {module: unit for unit, modules in units.items() for module in modules}
    with_kernels = files[f"/modtwin/code/{unit_of['kernels.viper']}.mpy"]
    assert with_kernels[:3] == bytes([77, 6, architecture << 2 | 3])
    ports = {module.split(".")[1] for module in unit_of if module.startswith("ports.")}
    assert ports & {"rp2", "esp32", "unix", "interface"} == {CHIPS[chip].port}
    assert not unit_of.keys() & {"app.pc", "kernels.plain"}
    assert list(files)[-1] == "/main.py"


def test_with_no_flags_it_serves_rtu_and_tcp_where_there_is_a_network(build):
    build(on="pico")
    config = built_config()
    line = [config["serial"][key] for key in ("mode", "baud", "format", "tx", "de_active_low")]
    assert (line, config["tcp"]) == (["rtu", 9600, "8N1", 4, False], None)
    assert "--wifi SSID" in build()
    assert built_config()["tcp"] == ["0.0.0.0", 502]


def test_the_flags_reach_the_configuration_and_the_password_nothing_else(build, monkeypatch):
    monkeypatch.setenv("MODTWIN_WIFI_PASSWORD", "sésame ouvre")
    flags = "--ascii --baud 19200 --format 7e1 --frame-gap 2.5 --echo --de-active-low --unit 9 "
    flags += (
        "--clock manual --set mode1=1 --tcp 1502 --wifi lab --ip 10.0.0.5/16 --gateway 10.0.9.1"
    )
    assert "sésame" not in build(*flags.split())
    config = built_config()
    assert config["serial"] == {
        "mode": "ascii",
        "baud": 19200,
        "format": "7E1",
        "frame_gap_us": 2500,
        "strict_gaps": False,
        "echo": True,
        "uart": 1,
        "tx": 4,
        "rx": 5,
        "de": 3,
        "de_active_low": True,
    }
    assert (config["unit"], config["clock"], config["set"]) == (9, "manual", {"mode1": "1"})
    assert config["tcp"][1] == 1502
    address = ["10.0.0.5", "255.255.0.0", "10.0.9.1"]
    assert config["network"] == {"ssid": "lab", "password": "sésame ouvre", "address": address}


def test_an_older_file_system_does_not_show_through(build):
    build()
    storage = bytearray(b"\xff" * STORAGE_SIZE)
    old = mount(storage)
    for turn in range(60):  # so that blocks everywhere are directories, with high revisions
        old.mkdir(f"/old{turn}")
        for folder in ["", f"/old{turn}"] * 40:
            with old.open(f"{folder}/log", "w") as file:
                file.write(str(turn))
    assert files_after_dropping("twin.uf2", storage) == files_after_dropping("twin.uf2")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--rtu pty", "--rtu and --ascii take no port"),
        ("--rtu --ascii", "either RTU or ASCII"),
        ("--baud 300", "from 1200 to 115200"),
        ("--format 7E1", "RTU needs 8 data bits"),
        ("--unit 0", "from 1 to 255"),
        ("--set mod1=1", "did you mean mode1?"),
        ("--set mode1=99", "mode1 must be"),
        ("--tcp 0", "a port from 1 to 65535"),
        ("--ip 10.0.0.256", "ADDRESS/PREFIX"),
        ("--ip 10.0.0.0/24", "not a host address"),
        ("--ip 10.0.0.5 --gateway 10.0.1.1", "is not in 10.0.0.0/24"),
        ("--ip 10.0.0.5 --dhcp", "--ip or --dhcp"),
        ("--gateway 10.0.0.1", "goes with a static address"),
        ("--wifi lab", "needs a password"),
        ("--wifi lab --wifi-password secret", "8 to 64 characters"),
        ("--wifi lab --wifi-password my secret", "quote a value"),
        ("--wifi-password secret-enough", "name it with --wifi"),
        ("--board pico --dhcp", "pico has no network"),
        ("--board w5500-evb-pico --wifi lab --wifi-password secret-enough", "has no Wi-Fi"),
        ("--board esp32", "not a complete image for the classic ESP32"),
        ("--output no/such.uf2", f"cannot write {Path('no/such.uf2')}"),
        ("--output micropython.uf2", "would overwrite"),
        ("--micropython lost.uf2", "lost.uf2 is not a file"),
    ],
)
def test_bad_input_gets_one_line_and_no_image(build, flags, complaint):
    said = build(*flags.split(), fails=True)
    assert complaint in said
    assert "secret" not in said
    assert not Path("twin.uf2").exists()


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (b"<html>".ljust(512), "is not a UF2 file"),
        (micropython_uf2()[:-100], "is not a whole UF2 file"),
        (micropython_uf2()[:-512], "is cut short"),
        (micropython_uf2(family=0xE48BFF59), "is not for the RP2040"),
        (micropython_uf2().replace(b"MicroPython", b"SomeProgram"), "is not MicroPython"),
        (micropython_uf2(version="v1.25.0"), "use 1.26 or later"),
        (micropython_uf2(drivers=b""), "use MicroPython's RPI_PICO_W build"),
        (micropython_uf2(size=0x8000), "does not fit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_image_is_refused(build, image, content, complaint):
    image.write_bytes(content)
    assert complaint in build(fails=True)


def test_other_commands_do_not_wait_for_the_board_libraries():
    script = "import sys, modtwin.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"littlefs", "mpremote", "mpy_cross", "esptool", "urllib.request"}
