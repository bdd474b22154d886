import pytest

from modtwin.boards.strip_typing import strip_typing


@pytest.mark.parametrize(
    ("source", "left"),
    [
        ("from compat import TYPE_CHECKING, const, ticks_us", "from compat import ticks_us"),
        ("from compat import Buffer", "pass"),
        ("from elsewhere import const", "from elsewhere import const"),
        ("if TYPE_CHECKING:\n    from typing import Any", "pass"),
        ("if TYPE_CHECKING or not MICROPYTHON:\n    a = 1\nelse:\n    a = 2", "a = 2"),
        ("if not MICROPYTHON:\n    a = 1", "if not MICROPYTHON:\n    a = 1"),
    ],
)
def test_only_what_a_board_never_runs_is_cut(source, left):
    assert strip_typing(source) == left
