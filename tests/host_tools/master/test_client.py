"""The master, against slaves that answer badly."""

import os
import threading
from contextlib import closing

import pytest

from modtwin import ModtwinError
from modtwin.core.line import Line
from modtwin.maps.register import Register
from modtwin.master.client import Master
from modtwin.master.serial_line import Serial
from tests.support import open_pty
from tests.support.wires import ascii_frame, rtu_frame


@pytest.mark.parametrize(
    ("mode", "reply", "complaint"),
    [
        ("rtu", rtu_frame("03 02 0001")[:-1] + b"\xff", "CRC is wrong"),
        ("rtu", rtu_frame("03 02 0001")[:4], "broke off"),
        ("rtu", rtu_frame("03 02 0001", unit=2), "came from unit 2"),
        ("rtu", rtu_frame("04 02 0001"), "another function"),
        ("rtu", rtu_frame("03 04 0001 0002"), "4 bytes of data, not 2"),
        ("ascii", ascii_frame("03 02 0001").replace(b"0001", b"0002"), "LRC is wrong"),
        ("ascii", b"\xff\xfe\r\n", "not Modbus ASCII"),
    ],
)
def test_a_bad_reply_is_named_and_never_decoded(mode, reply, complaint, cleanup):
    slave, port = open_pty()
    cleanup.callback(os.close, slave)
    cleanup.callback(os.close, port)
    threading.Thread(target=lambda: os.read(slave, 99) and os.write(slave, reply)).start()
    master = Master(Serial(os.ttyname(port), Line(mode), 1), 1)
    with closing(master), pytest.raises(ModtwinError, match=complaint):
        master.read([Register("x", "holding", 0)])
