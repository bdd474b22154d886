"""Decodes a file's bytes: as Unicode if possible, or else in the most plausible code page."""

import codecs
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from modtwin.core.text_files import unicode_form, with_line_feeds
from modtwin.errors import ModtwinError

# What Excel writes on Windows, for DOS and on a Mac, the likeliest first.
_CODE_PAGES = ("cp1252", "cp1251", "cp850", "mac_roman", "cp1250", "cp866")
_SYMBOLS = "°ºµ²³±€£–—‘’“”„«»…×·•§½¼¾‰Ω№®©™\xa0"
_MAX_WORDS = 2000  # that are used to guess the code page
_MAX_SAMPLE = 1 << 20  # bytes, in which those words are looked for
_INVISIBLE = re.compile("[\0\x1a\xad\ufeff\u200b-\u200f\u2060]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_KEYBOARD = _FULL_WIDTH | str.maketrans("−–’\xa0\u2009\u202f", "--'   ")

HINT = (
    "save it as CSV UTF-8, put `encoding = cp1252` (or gbk, cp932, …) above the header, or import "
    "it with --encoding"
)


@dataclass(frozen=True)
class Text:
    text: str  # its lines end in "\n"
    doubtful: frozenset[str] = frozenset()  # letters that differ in an equally likely code page
    foreign: bool = False  # none of our code pages gives plausible words


def decode(content: bytes, declared: str | None = None) -> Text:
    """Decode a file.

    The `declared` encoding applies only if the file is not Unicode, so that saving it again as
    UTF-8 is harmless.
    """
    form = unicode_form(content)
    try:
        return Text(normalise(content.decode(form)))
    except UnicodeError:
        if form != "utf-8":
            raise ModtwinError("its text is damaged; save it again as CSV UTF-8") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    if declared:
        return Text(normalise(content.decode(declared, "replace")))
    text = content.decode(errors="surrogateescape")
    invalid = len(text) - len(content.decode(errors="ignore"))
    non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if non_ascii > 3 * invalid:  # UTF-8, with something pasted in
        letters = {
            ord(byte): byte.encode(errors="surrogateescape").decode(_CODE_PAGES[0], "replace")
            for byte in set(text)
            if "\udc80" <= byte <= "\udcff"
        }
        return Text(normalise(text.translate(letters)), frozenset(letters.values()))
    return _guess_code_page(content)


def as_typed(cell: str) -> str:
    """Replace typographic and full-width characters with their ASCII equivalents."""
    return cell if cell.isascii() else cell.translate(_KEYBOARD)


def _guess_code_page(content: bytes) -> Text:
    first = re.search(rb"[\x80-\xff]", content)
    start = content.rfind(b"\n", 0, first.start() if first else 0) + 1
    sample = re.findall(rb"[A-Za-z\x80-\xff]{1,100}", content[start : start + _MAX_SAMPLE])
    found = Counter(word for word in sample if not word.isascii())
    words = [word for word, _ in found.most_common(_MAX_WORDS)]
    implausible = {
        page: sum(_is_implausible(word.decode(page, "replace")) for word in words)
        for page in _CODE_PAGES
    }
    best, *equally_likely = [
        page for page in _CODE_PAGES if implausible[page] == min(implausible.values())
    ]
    doubtful = {
        letter
        for byte in range(128, 256)
        for page in equally_likely
        if (letter := bytes([byte]).decode(best, "replace"))
        != bytes([byte]).decode(page, "replace")
    }
    foreign = implausible[best] > len(words) / 3
    return Text(normalise(content.decode(best, "replace")), frozenset(doubtful), foreign)


def _is_implausible(word: str) -> bool:
    """Tell whether a word looks wrongly decoded, like "øC" for "°C" or "Íàïð" for "Напр"."""
    if re.search(r"[^\W\d_][‘“„”«»…•§‰®©™†][^\W\d_]", word):
        return True
    if len(word) > 2 and not re.search("[A-Za-zА-я]", word):
        return True
    for part in re.split(f"[{_SYMBOLS}]", word):
        if part.isascii():
            continue
        cyrillic = re.findall("[А-яЁёІіЇїЄє]", part)
        has_case = part.islower() or part.isupper() or part.istitle()
        if cyrillic:
            is_a_unit = re.fullmatch("[кмМГ][А-Я]+[а-я]*", part)  # as in кВт
            odd = len(cyrillic) < len(part) or not (has_case or is_a_unit)
        else:
            odd = not (part.isalpha() and has_case) or bool(re.search("[^A-Za-z]{4}", part))
        if odd:
            return True
    return False


def normalise(text: str) -> str:
    return unicodedata.normalize("NFC", with_line_feeds(_INVISIBLE.sub("", text)))
