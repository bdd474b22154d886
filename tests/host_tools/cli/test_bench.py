"""The commands for UDP, `blank` and recordings."""

import json

import pytest

from tests.support import ROOT


def test_run_serves_blank_on_udp_for_read_and_write(cli, tmp_path):
    (tmp_path / "day.csv").write_text("time,input7\n0,70\n")
    flags = ("--udp", 0, "--control", 0, "--scenario", tmp_path / "day.csv", "--json")
    served = json.loads(cli.spawn("run", "blank", *flags).stdout.readline())
    assert (served["tcp"], served["tls"]) == (None, None)
    cli("write", "5=9", "--udp", served["udp"])
    assert cli.json("read", "blank", "5", "input7", "--udp", served["udp"]) == {
        "5": 9,
        "input7": 70,
    }
    assert "holding5=9\n" in cli("get", "--control", served["control"])


def test_check_passes_over_udp(cli, start):
    assert " 0 failed" in cli("check", "mv210-202", "--udp", start(udp=0).udp, "--silence", 0.05)


def test_what_needs_a_map_refuses_blank(cli):
    assert "no map" in cli.complaint("registers", "blank")
    assert "no manual" in cli.complaint("check", "blank")
    assert "PC's memory" in cli.complaint("build", "blank", "--board", "pico")


@pytest.mark.parametrize(
    ("device", "values"),
    [
        ("altosonic-v", {"flow": 1200, "path2_fault": "path"}),
        ("mv210-202", {"di3": 1, "counter9": 70_000}),
        ("eilersen-5024g", {"load": 12.5}),
        ("thyro-p", {}),
        (str(ROOT / "examples/meter/meter.csv"), {}),
    ],
)
def test_a_recording_of_a_whole_map_plays_as_it_is(cli, start, tmp_path, device, values):
    real = start(device, set=values)
    real.advance(10)
    (tmp_path / "log.csv").write_text(cli("read", device, "--tcp", real.tcp, "--csv"), "utf-8")
    twin = start(device, scenario=tmp_path / "log.csv")
    recorded, played = (cli.json("read", device, "--tcp", each.tcp) for each in (real, twin))
    differing = {name for name, value in played.items() if value != recorded[name]}
    assert differing <= {"batch_command"}  # which the device answers when it is set


def test_a_watch_of_bare_addresses_plays_on_blank(cli, start, connect, tmp_path):
    real = start("blank", set={"input0": 0, "input1": 0x3FC0})
    flags = ("--table", "input", "--type", "float32", "--word-order", "low", "--interval", 0.05)
    watch = cli.spawn("read", 0, "--tcp", real.tcp, "--watch", "--csv", *flags)
    lines = [watch.stdout.readline(), watch.stdout.readline()]
    real.set(input1=0x4020)
    while not lines[-1].endswith(",2.5\n"):
        lines.append(watch.stdout.readline())
    (tmp_path / "log.csv").write_text("".join(lines))
    twin = start("blank", scenario=tmp_path / "log.csv")
    assert connect(twin).read(0, 2, function=4) == [0, 0x3FC0]
    twin.advance(60)
    assert connect(twin).read(0, 2, function=4) == [0, 0x4020]
