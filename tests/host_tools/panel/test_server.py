"""What the panel's server says of a twin, what that costs, and how it starts and stops."""

import json
import socket
import subprocess
import sys
import time
import tomllib

import pytest

from modtwin import ModtwinError, Twin
from modtwin.control.client import Control
from modtwin.maps.catalog import all_models, find_model
from modtwin.panel import server
from modtwin.panel.api import Api
from modtwin.panel.faceplate import FOLDER
from modtwin.panel.server import Panel
from tests.support import eventually
from tests.support.wires import is_serving, open_socket

TANK = "name,table,address,type,default,scale\nlevel,input,0,uint16,1.5,0.01\n"


@pytest.fixture
def asked(monkeypatch):
    """Record every control request from now on."""
    requests, request = [], Control.request

    def noting(self, op, **fields):
        requests.append((op, fields))
        return request(self, op, **fields)

    monkeypatch.setattr(Control, "request", noting)
    return requests


def shows(panel, name, *entry):
    eventually(lambda: panel.look() and panel.values[name] == entry)


def test_it_sends_each_register_once_and_then_only_changes(start, client, asked):
    twin = start("altosonic-v", panel=0)
    panel = client(twin.panel)
    assert panel.look()["values"].keys() >= {r.name for r in find_model("altosonic-v").registers}
    twin.set(batch_reference=0.1)
    asked.clear()
    panel.values.clear()
    eventually(lambda: panel.look()["values"])
    assert panel.values["batch_reference"] == (0.1, "3DCC CCCD")
    assert len(panel.values) < 5
    assert max(len(fields["names"]) for op, fields in asked if op == "get") < 5


def test_a_value_follows_the_word_order_of_the_moment(start, client):
    twin = start("thyro-p", panel=0)
    panel = client(twin.panel)
    shows(panel, "max_power", 48400, "0000 BD10")
    twin.set(word_order="low")
    shows(panel, "max_power", 48400, "BD10 0000")


def test_what_javascript_cannot_hold_comes_as_text(start, connect, client, tmp_path):
    rows = "name,table,address,type\nbig,holding,0,uint64\nodd,holding,4,float32\n"
    (tmp_path / "odd.csv").write_text(rows)
    twin = start(tmp_path / "odd.csv", panel=0)
    connect(twin).write(0, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF, 0x7FC0, 0)
    panel = client(twin.panel)
    shows(panel, "big", "18446744073709551615", "FFFF FFFF FFFF FFFF")
    shows(panel, "odd", "nan", "7FC0 0000")


def test_a_large_map_with_long_names_fits_through_the_control_channel(start, client, tmp_path):
    rows = "".join(f"{'n' * 58}{at},holding,{at},uint16,{at}\n" for at in range(2000))
    (tmp_path / "large.csv").write_text("name,table,address,type,default\n" + rows)
    panel = client(start(tmp_path / "large.csv", panel=0).panel)
    shows(panel, "n" * 58 + "1999", 1999, "07CF")


def test_the_twin_is_left_alone_with_no_page_and_many_cost_what_one_does(start, client, asked):
    panel = client(start(panel=0).panel)
    asked.clear()
    time.sleep(0.3)
    assert asked == []
    started = time.monotonic()
    for _ in range(60):
        panel.ask("changes")
    looks = [op for op, _ in asked].count("masters")
    assert 1 <= looks <= 1 + (time.monotonic() - started) / 0.2


def test_each_request_of_a_flood_is_shown_or_counted(start, connect, client):
    twin = start(panel=0)
    panel, wire = client(twin.panel), connect(twin)
    panel.look()

    def shown():
        return sum(frame.get("direction") == "request" for frame in panel.frames)

    def counted():
        return sum(frame.get("unshown", 0) for frame in panel.frames)

    for _ in range(10):
        for _ in range(200):
            wire.read(160)
        panel.look()
    eventually(lambda: panel.look() and shown() + counted() >= 2000)
    assert shown() + counted() == 2000
    assert 0 < shown() < 700


def test_no_answers_pile_up_for_a_browser_that_never_reads(start, client, monkeypatch):
    """It asks for 300 MB, and gets what the system's socket buffers take."""
    answers = []

    def describe(self, fields):
        answers.append(fields)
        return {"about": "x" * 1_000_000}

    monkeypatch.setattr(Api, "describe", describe)
    panel = client(start(panel=0).panel)
    question = (
        f"POST /api/describe HTTP/1.1\r\nHost: {panel.address.netloc}\r\n"
        "Content-Type: application/json\r\nContent-Length: 2\r\n\r\n{}"
    )
    with open_socket(panel.address.netloc) as slow:
        slow.sendall(question.encode() * 300)
        eventually(lambda: answers)
        for _ in range(100):  # these take turns with it, and are not held up
            assert "cursor" in panel.ask("changes")
        assert len(answers) < 20


def test_every_described_part_is_on_some_models_faceplate(start, client):
    """A part whose value the twin lacks is left out, which would hide a typing error."""

    def parts(entries):
        for entry in entries:
            yield entry
            yield from parts(entry.get("parts", []))

    for file in FOLDER.glob("*.toml"):
        models = [model for model in all_models().values() if model.folder.name == file.stem]
        model = max(models, key=lambda model: (-len(model.channels), len(model.registers)))
        about = client(start(model.name, panel=0).panel).ask("describe")["about"]
        names = {*about["world"], *(register["name"] for register in about["registers"])}
        described = tomllib.loads(file.read_text("utf-8").replace("{ch}", ""))
        used = list(described["plot"])
        for part in parts(described["groups"]):
            keys = ("name", "needs", "counter", "mode", "point", "unit_from", "min", "max")
            texts = [part[key] for key in keys if isinstance(part.get(key), str)]
            used += [text.replace("{n}", "1") for text in texts]
            used += [
                name for step in [part.get("set", {}), *part.get("steps", [])] for name in step
            ]
            arguments = {field["argument"] for field in part.get("fields", [])}
            assert arguments <= set(about["actions"][part["action"]] if arguments else ())
        assert set(used) - names == set(), file.name


def test_a_twin_with_no_panel_does_not_load_its_server():
    script = "import sys, modtwin, modtwin.cli; modtwin.Twin('mv210-202').close()"
    script += "; sys.exit('aiohttp' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)


def test_closing_the_twin_frees_the_port(client):
    with Twin("mv210-202", panel=0) as twin:
        address = client(twin.panel).address.netloc
        assert address.startswith("127.0.0.1:")
        assert is_serving(address)
    assert not is_serving(address)


def test_a_port_in_use_is_an_error_unless_any_will_do(start, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(ModtwinError, match=rf"panel on 127.0.0.1:{port} \(.*in use.*--panel"):
            start(panel=port)
        monkeypatch.setattr(server, "USUAL_PORTS", [port])
        assert f":{port}/" not in start(panel="auto").panel
    assert start(panel="auto").panel == f"http://127.0.0.1:{port}/"


def test_run_gives_the_panels_address(cli, client):
    process = cli.spawn("run", "mv210-204", "--tcp", 0, "--control", 0, "--panel", 0, "--json")
    panel = client(json.loads(process.stdout.readline())["panel"])
    assert panel.ask("describe")["about"]["device"] == "mv210-204"
    cli.stop(process)
    assert (process.wait(10), process.stderr.read()) == (0, "")


def test_the_panel_command_serves_a_running_twin_and_leaves_it_running(
    cli, start, client, tmp_path
):
    (tmp_path / "tank.csv").write_text(TANK)
    twin = start(tmp_path / "tank.csv")
    moved = (tmp_path / "tank.csv").rename(tmp_path / "moved.csv")
    process = cli.spawn("panel", moved, "--control", twin.control, "--panel", 0, "--json")
    shows(client(json.loads(process.stdout.readline())["panel"]), "level", 1.5, "0096")
    cli.stop(process)
    assert (process.wait(10), process.stderr.read(), twin.get("level")) == (0, "", 1.5)


def test_a_map_that_is_not_the_twins_is_an_error(start, tmp_path):
    (tmp_path / "tank.csv").write_text(TANK)
    twin = start(tmp_path / "tank.csv")
    (tmp_path / "tank.csv").write_text(TANK.replace("level", "depth"))
    with pytest.raises(ModtwinError, match="no register depth, so .*tank.csv is not the map"):
        Panel(twin.control, 0)
