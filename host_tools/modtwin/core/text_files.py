"""What editors do to any text file: a form of Unicode, and their own line ends."""

import codecs

_MARKS = (  # UTF-32's mark starts with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def unicode_form(content: bytes) -> str:
    """Its encoding, if it is Unicode at all.

    With no mark, UTF-16 shows by a zero in every other byte. Zeros in both are padding.
    """
    for marks, encoding in _MARKS:
        if content.startswith(marks):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > max(1, len(head) / 8):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def with_line_feeds(text: str) -> str:
    """Whichever of CR, LF, CR LF and CR CR LF ended its lines."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
