"""Detects a text file's Unicode encoding, and normalises its line ends."""

import codecs

_BYTE_ORDER_MARKS = (  # UTF-32's mark starts with UTF-16's
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


def unicode_form(content: bytes) -> str:
    """Return the file's encoding, assuming that it is Unicode.

    Without a byte-order mark, a zero in every other byte indicates UTF-16. Zeros in both the even
    and the odd bytes are padding.
    """
    for marks, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(marks):
            return encoding
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > max(1, len(head) / 8):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def with_line_feeds(text: str) -> str:
    """Replace the line ends CR, CR LF and CR CR LF with LF."""
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
