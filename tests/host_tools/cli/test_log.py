"""`modtwin log`."""

import csv

import pytest

from modtwin import Twin


def rows(text):
    return list(csv.DictReader(text.splitlines()))


@pytest.mark.parametrize(
    ("time", "shown"),
    [(0x3B3B3B3B, "2031-06-28T14:12:11Z"), (0x0D0A0D0A, "2006-12-06T23:21:46Z")],
)
def test_a_time_that_holds_a_separator_reads_back_whole(start, cli, time, shown):
    twin = start(set={"time": time - 30, "counter20": 4_000_000_000})
    twin.advance(30)
    found = rows(cli("log", "--tcp", twin.tcp))
    assert ([row["time"] for row in found], found[-1]["name"]) == ([shown] * 23, "counter20")
    assert found[-1]["value"] == "4000000000"


@pytest.mark.parametrize("cipher", ["standard", "swapped"])
def test_a_ring_that_has_wrapped_comes_oldest_first_over_a_serial_line(
    start, cli, tmp_path, cipher
):
    values = {"log_file_count": 10, "log_file_size": 300, "password": "ключ1", "time": 0}
    twin = start(rtu="pty", baud=115200, set=values | {"archive_cipher": cipher})
    twin.advance(400)
    line = ("--rtu", twin.serial, "--baud", 115200)
    cli("log", *line, "--password", "ключ1", "-o", tmp_path / "log.csv")
    times = [row["time"] for row in rows((tmp_path / "log.csv").read_text())]
    assert (times, times[-1]) == (sorted(times), "2000-01-01T00:06:30Z")
    assert len(times) > 99


@pytest.mark.parametrize(
    ("cipher", "guess"), [("standard", ""), ("standard", "2234"), ("swapped", "4321")]
)
def test_a_wrong_password_is_named_and_wipes_no_download(start, cli, tmp_path, cipher, guess):
    twin = start(set={"password": "1234", "archive_cipher": cipher})
    twin.advance(300)
    (tmp_path / "log.csv").write_text("yesterday's")
    complaint = cli.complaint(
        "log", "--tcp", twin.tcp, "--password", guess, "-o", tmp_path / "log.csv"
    )
    assert "password is wrong" in complaint
    assert (tmp_path / "log.csv").read_text() == "yesterday's"


def test_a_damaged_file_is_named_and_the_others_are_written(command, tmp_path):
    with Twin("mv210-202", state=tmp_path, clock="manual") as twin:
        twin.advance(300)
        twin.set(password="new")
        twin.advance(30)
    file = tmp_path / "mv210-202/log-001"
    content = bytearray(file.read_bytes())
    content[500] ^= 1
    file.write_bytes(content)
    file.with_name("log-000").write_bytes(b"")
    with Twin("mv210-202", state=tmp_path, clock="manual") as twin:
        status, output, errors = command("log", "--tcp", twin.tcp)
    assert status == 1
    assert "damaged: 0, 1; log files with another password: 3;" in errors
    assert 70 < len(rows(output)) < 80


def test_a_ring_that_was_made_shorter_loses_no_file(start, cli):
    twin = start(set={"time": 0, "log_file_size": 700})
    twin.advance(600)
    twin.set(log_file_count=10)
    twin.advance(60)
    times = [row["time"] for row in rows(cli("log", "--tcp", twin.tcp))]
    assert (times == sorted(times), len(set(times)) >= 18) == (True, True)


def test_an_empty_log_and_a_device_with_none(start, cli):
    assert cli("log", "--tcp", start().tcp) == "time,name,value,valid\n"
    assert "keeps no log" in cli.complaint("log", "thyro-p")
