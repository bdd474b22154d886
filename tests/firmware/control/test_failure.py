from control.failure import FailedStart
from control.json_lines import JsonLines


def test_a_board_that_has_failed_still_names_the_limit_of_a_line():
    lines = JsonLines()
    lines.feed(b"x" * 4097 + b"\n")
    reply = FailedStart("no memory").answer(lines.next_request())
    assert reply == {"ok": False, "error": "a request has at most 4096 bytes"}
