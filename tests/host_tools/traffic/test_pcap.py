"""Captures, as Wireshark reads them."""

import subprocess

import pytest

from modtwin import Twin
from tests.support import needs_program

READ = "03 00B0 0002"


def tshark(path, *fields):
    command = ["tshark", "-n", "-r", path, "-o", "tcp.check_checksum:TRUE", "-T", "fields"]
    command += ["-o", "ip.check_checksum:TRUE", *(f"-e{field}" for field in fields)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in printed.splitlines()]


@needs_program("tshark")
@pytest.mark.parametrize("line", ["rtu", "ascii"])
def test_tshark_decodes_the_capture(tmp_path, connect, line):
    with Twin("mv210-202", pcap=tmp_path / "a.pcap", set={"counter9": 7}, **{line: "pty"}) as twin:
        for transport in ("tcp", line):
            wire = connect(twin, transport)
            wire.ask(READ)
            wire.ask("03 0000 0001")
            assert wire.ignores(READ, unit=9)
    fields = ("func_code", "reference_num", "regval_uint16", "exception_code")
    rows = tshark(tmp_path / "a.pcap", *(f"modbus.{f}" for f in fields), "frame.comment")
    assert rows == 2 * [
        ["3", "176", "", "", ""],
        ["3", "", "7,0", "", ""],
        ["3", "0", "", "", ""],
        ["3", "", "", "2", "it touches an address that the device lacks"],
        ["3", "176", "", "", "dropped: it is for another unit"],
    ]
    checks = tshark(tmp_path / "a.pcap", "ip.checksum.status", "tcp.checksum.status", "_ws.expert")
    assert checks[:3] == [["1", "1", ""]] * 3
