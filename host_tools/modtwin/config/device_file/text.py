"""Splits a file with ASCII keywords into lines, however DOS or an editor has saved it."""

import re

from modtwin.core.text_files import unicode_form, with_line_feeds

_CTRL_Z = "\x1a"  # DOS ends a file there; what follows is left over from its last sector
_INVISIBLE = re.compile("[\0\ufeff\u200b-\u200f\u2060]")


def lines_of(content: bytes) -> list[str]:
    text = _INVISIBLE.sub("", _decode(content).partition(_CTRL_Z)[0])
    # Not splitlines(): it also breaks at a form feed, and at letters of the code pages.
    return with_line_feeds(text.rstrip()).split("\n")


def _decode(content: bytes) -> str:
    if (form := unicode_form(content)) != "utf-8":
        return content.decode(form, "replace")
    try:
        return content.partition(_CTRL_Z.encode())[0].decode()
    except UnicodeError:
        # Which code page it is matters only for its no-break space: 0xFF in DOS, 0xA0 in Windows.
        return content.replace(b"\xff", b" ").decode("latin-1")
