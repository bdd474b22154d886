"""The commands that take a CSV."""

import shlex
import shutil

from modtwin.maps.catalog import find_model
from modtwin.panel.map_faceplate import from_map
from modtwin.traffic.decoder import Decoder
from modtwin.traffic.feed import Frame
from tests.support.makers_lists import EVERY_COLUMN
from tests.support.sheets import METER, write_sheet
from tests.support.wires import tcp_frame


def test_run_suggests_a_read_that_works(cli, tmp_path):
    path = write_sheet(tmp_path / "my maps", "Level (m),input,0,uint16,r,2.5,,,,,0.1")
    lines = cli.spawn("run", path, "--tcp", 0, "--control", 0).stdout
    assert lines.readline().startswith("device is running")
    words = shlex.split(next(line for line in lines if " read " in line))
    assert cli.json(*words[words.index("read") :]) == {"Level_(m)": 2.5}


def test_registers_shows_the_scale_and_runs_no_code(cli, tmp_path):
    shutil.copy(METER, tmp_path)
    (tmp_path / "meter.py").write_text("OwnDevice = 1 / 0")
    assert "(°C, -40 to 125, scale 0.1)" in cli("registers", tmp_path / "meter.csv")
    voltage = cli.json("registers", tmp_path / "meter.csv")[2]
    assert (voltage["name"], voltage["default"], voltage["scale"]) == ("voltage", 230, 0.1)
    assert "meter.py, line 1: ZeroDivisionError" in cli.complaint(
        "run", tmp_path / "meter.csv", "--tcp", 0, "--control", 0
    )


def test_read_and_write_use_the_scale(cli, start, connect):
    twin = start(METER)
    cli("write", METER, "current_limit=12.3", "location=Roof", "--tcp", twin.tcp)
    assert connect(twin).read(0x100, 3) == [123, 0x526F, 0x6F66]
    found = cli.json("read", METER, "--tcp", twin.tcp)
    assert (found["voltage"], found["current"], found["current_limit"]) == (230, 2.3, 12.3)


def test_read_and_write_follow_the_files_orders_or_the_flags(cli, start, connect, tmp_path):
    rows = ["n,holding,0,uint32,rw", "lamp,coil,0,bool,rw,1"]
    low = write_sheet(tmp_path, *rows, above=["word_order = low", "byte_order = low"], name="low")
    twin = start(low)
    cli("write", low, "n=0x01020304", "--tcp", twin.tcp)
    assert connect(twin).read(0, 2) == [0x0403, 0x0201]
    flags = ["--word-order", "low", "--byte-order", "low", "--tcp", twin.tcp]
    assert cli.json("read", write_sheet(tmp_path, *rows), *flags) == {"lamp": 1, "n": 0x01020304}
    assert cli.json("read", low, 1, "--tcp", twin.tcp) == {"1": 0x0102}


def test_read_write_and_check_know_fields_choices_and_quirks(cli, start, connect, tmp_path):
    path = tmp_path / "hoist.csv"
    path.write_text(f"max_read_registers = 2\n{EVERY_COLUMN}", "utf-8")
    twin = start(path)
    cli("write", path, "trim=-2", "reset=1", "--tcp", twin.tcp)
    assert connect(twin).read(0) == [0xFE07]
    found = cli.json("read", path, "--tcp", twin.tcp)
    assert (found["gear"], found["ready"], found["trim"], found["flow"]) == ("slow", 1, -2, "nan")
    assert "reset" not in found
    cli("check", path, "--tcp", twin.tcp, "--write", "--silence", 0.02)


def test_the_trace_and_the_panel_show_choices_by_name(tmp_path):
    (tmp_path / "hoist.csv").write_text(EVERY_COLUMN, "utf-8")
    model = find_model(tmp_path / "hoist.csv")
    decoder = Decoder({"hoist": model})
    for direction, pdu in (("request", "04 0000 0001"), ("reply", "04 02 0021")):
        line = decoder.describe(Frame(0, "tcp", "502", "a:1", direction, tcp_frame(pdu), "hoist"))
    assert line == "unit 1  status=33 ready=1 gear='slow'"
    parts = [part for group in from_map(model, [], {})["groups"] for part in group["parts"]]
    assert {"part": "choice", "name": "gear", "choices": ["neutral", "slow"]} in parts
