"""The lines of a file whose meaning is in ASCII, however DOS or an editor has saved it."""

import codecs
import re

_CTRL_Z = "\x1a"  # DOS ends a file there; what follows is left over from its last sector
_MARKS = (  # UTF-32's mark starts with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_INVISIBLE = re.compile("[\0\ufeff\u200b-\u200f\u2060]")


def lines_of(content: bytes) -> list[str]:
    text = _INVISIBLE.sub("", _decode(content).partition(_CTRL_Z)[0])
    # Not splitlines(): it also breaks at a form feed, and at letters of the code pages.
    return re.split("\r*\n|\r", text.rstrip())


def _decode(content: bytes) -> str:
    for marks, encoding in _MARKS:
        if content.startswith(marks):
            return content.decode(encoding, "replace")
    head = content[:64]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return content.decode(encoding, "replace")
    try:
        return content.partition(_CTRL_Z.encode())[0].decode()
    except UnicodeError:
        # Which code page it is matters only for its no-break space: 0xFF in DOS, 0xA0 in Windows.
        return content.replace(b"\xff", b" ").decode("latin-1")
