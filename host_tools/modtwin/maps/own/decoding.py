"""From a file's bytes to its text. Unicode marks itself; a code page is told by its words."""

import codecs
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from modtwin.core.text_files import unicode_form, with_line_feeds
from modtwin.errors import ModtwinError

_WORKBOOKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
# What Excel writes on Windows, for DOS and on a Mac, the likeliest first.
_CODE_PAGES = ("cp1252", "cp1251", "cp850", "mac_roman", "cp1250", "cp866")
_SYMBOLS = "°ºµ²³±€£–—‘’“”„«»…×·•§½¼¾‰Ω№®©™\xa0"
_MOST_WORDS = 2000  # to judge by
_INVISIBLE = re.compile("[\0\x1a\xad\ufeff\u200b-\u200f\u2060]")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_KEYBOARD = _FULL_WIDTH | str.maketrans("−–’\xa0\u2009\u202f", "--'   ")

CURE = "save it as CSV UTF-8, or put `encoding = cp1252` (or gbk, cp932, …) above the header"


@dataclass(frozen=True)
class Text:
    text: str  # its lines end in "\n"
    doubtful: frozenset[str] = frozenset()  # letters that another code page explains as well
    foreign: bool = False  # no code page of ours makes words of it


def decode(content: bytes, declared: str | None = None) -> Text:
    """`declared` counts only for a file that is not Unicode, so that saving it anew is harmless."""
    if content.startswith(_WORKBOOKS):
        raise ModtwinError("it is a workbook; save its sheet as CSV")
    form = unicode_form(content)
    try:
        return Text(_tidy(content.decode(form)))
    except UnicodeError:
        if form != "utf-8":
            raise ModtwinError("its text is damaged; save it again as CSV UTF-8") from None
    content = content.removeprefix(codecs.BOM_UTF8)
    if declared:
        return Text(_tidy(content.decode(declared, "replace")))
    text = content.decode(errors="surrogateescape")
    strays = re.findall("[\udc80-\udcff]", text)
    if len(re.findall(r"[^\0-\x7f]", text)) > 3 * len(strays):  # UTF-8, with something pasted in
        letters = {
            ord(stray): stray.encode(errors="surrogateescape").decode(_CODE_PAGES[0], "replace")
            for stray in set(strays)
        }
        return Text(_tidy(text.translate(letters)), frozenset(letters.values()))
    return _guess(content)


def as_typed(cell: str) -> str:
    """With a keyboard's signs in place of a typesetter's."""
    return cell.translate(_KEYBOARD)


def _guess(content: bytes) -> Text:
    found = Counter(word for word in re.findall(rb"[A-Za-z\x80-\xff]+", content) if max(word) > 127)
    words = [word for word, _ in found.most_common(_MOST_WORDS)]
    oddities = {
        page: sum(_is_odd(word.decode(page, "replace")) for word in words) for page in _CODE_PAGES
    }
    best, *rivals = [page for page in _CODE_PAGES if oddities[page] == min(oddities.values())]
    doubtful = {
        letter
        for byte in range(128, 256)
        for page in rivals
        if (letter := bytes([byte]).decode(best, "replace"))
        != bytes([byte]).decode(page, "replace")
    }
    foreign = oddities[best] > len(words) / 3
    return Text(_tidy(content.decode(best, "replace")), frozenset(doubtful), foreign)


def _is_odd(word: str) -> bool:
    """Whether no language would write it, as with "øC" for "°C" or "Íàïð" for "Напр"."""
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


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", with_line_feeds(_INVISIBLE.sub("", text)))
