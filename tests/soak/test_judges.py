"""The soak must be able to fail."""

import io

import pytest

from tests.soak.__main__ import has_grown
from tests.soak.script import Batch
from tests.support.wires import tcp_frame

READ, SHORT = bytes.fromhex("03 0000 0001"), bytes.fromhex("03 00")
BATCH = Batch([(READ, None, None), (SHORT, None, None), (READ, bytes.fromhex("03 02 0007"), 4)])


def check(*replies):
    BATCH.check(io.BytesIO(b"".join(tcp_frame(pdu, 1, number) for number, pdu in replies)))


def test_only_a_malformed_request_may_go_unanswered():
    check((0, "03 02 1234"), (2, "03 02 0007"))
    with pytest.raises(AssertionError, match="no reply"):
        check((1, "83 03"), (2, "03 02 0007"))


@pytest.mark.parametrize(
    ("first", "last"),
    [("03 04 0000 0000", "03 02 0007"), ("04 02 0000", "03 02 0007"), ("83 02", "03 02 0008")],
)
def test_a_wrong_reply_is_caught(first, last):
    with pytest.raises(AssertionError, match="got"):
        check((0, first), (2, last))


def test_a_leak_is_told_from_one_small_step():
    assert has_grown([200_000 + 128 * n for n in range(20)])
    assert has_grown([200_000] * 10 + [210_000] * 10)
    assert not has_grown([200_000] * 6 + [203_000] * 14)
