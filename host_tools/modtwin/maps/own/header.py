"""Finds a sheet's header, and the separator of a CSV file, by the words that we know."""

import re
from itertools import islice, takewhile

from modtwin.errors import ModtwinError
from modtwin.maps.own import cells, delimited, vocabulary
from modtwin.maps.own.columns import ADDRESS_ROLES, MAX_COLUMNS
from modtwin.maps.own.delimited import Record
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.notes import is_setting
from modtwin.maps.own.report import RowError

_LAST_HEADER_ROW = 100
NO_HEADER = (
    f"it has no header in its first {_LAST_HEADER_ROW} rows; give it the columns name, table, "
    "address and type, or import it with each column's letter, as in --column address=A"
)


def find_separator(text: str, hints: Hints) -> tuple[str, int]:
    """Return the separator that gives the most known columns, and the header's index."""
    found, first_error = [], None
    for separator in delimited.SEPARATORS:
        head: list[Record] = []
        try:
            head.extend(islice(delimited.records(text, separator), _LAST_HEADER_ROW))
        except RowError as error:  # if the header was found before it, it recurs later
            first_error = first_error or error
            if separator not in text or "a row has" in str(error):
                break
        score, at = find_header(head, hints)
        found.append((score, -at, sum(len(row) for _, row in head), separator))
    score, at, _, separator = max(found, default=(0, 1, 0, ""))
    if not score and (first_error or not hints.columns):
        raise first_error or ModtwinError(NO_HEADER)
    return separator, -at


def find_header(records: list[Record], hints: Hints) -> tuple[int, int]:
    """Return the most known columns in a row, and the first header's index, or 0 and -1."""
    head = list(takewhile(lambda record: record[0] <= _LAST_HEADER_ROW, records))
    known = [_known_roles(row, hints) for _, row in head]
    best = max(map(len, known), default=0)
    if best < 2:
        return 0, -1
    at = next(at for at, roles in enumerate(known) if len(roles) == best or _make_a_header(roles))
    is_lower_half = at and len(known[at - 1]) > 1 and head[at - 1][0] == head[at][0] - 1
    if is_lower_half and joined_headers(head[at - 1][1], head[at][1]):
        at -= not is_setting(head[at - 1][1])
    return best, at


def has_address_column(records: list[Record], header_at: int, hints: Hints) -> bool:
    """Tell whether a header, which may take two rows, names a column of addresses."""
    rows = records[header_at : header_at + 2] if header_at >= 0 else []
    return any(_known_roles(row, hints).intersection(ADDRESS_ROLES) for _, row in rows)


def is_further_header(row: list[str], hints: Hints) -> bool:
    """Tell whether a row below the first header starts a section with columns of its own."""
    has_number = any(cell[:1].isdigit() for cell in row)
    return not has_number and row[0][:1] != "#" and _make_a_header(_known_roles(row, hints))


def joined_headers(upper: list[str], lower: list[str]) -> list[str] | None:
    """Return the headers of two rows as one row, or None if `lower` is no part of a header."""
    if any(re.match(r"[-+#]?[0-9]", cell) for cell in lower):
        return None
    headers, group, is_known = [], "", False
    for at in range(max(len(upper), len(lower))):
        above, below = "".join(upper[at : at + 1]), "".join(lower[at : at + 1])
        group = above or (group if below else "")  # a merged cell has its text in its first column
        if not cells.is_given(below) or below == above:
            headers.append(above)
            continue
        both = f"{group} {below}".strip()
        known = [header for header in (both, below) if vocabulary.roles(header)]
        headers.append(known[0] if known else above if vocabulary.roles(above) else both)
        is_known |= bool(known)
    return headers if is_known else None


def _known_roles(row: list[str], hints: Hints) -> set[str]:
    """Return a role for each header that is known, without a look at the cells."""
    named = {header.casefold(): role for role, header in hints.columns}
    found = set()
    for header in islice(filter(None, row), MAX_COLUMNS + 1):
        roles = [role for role, _ in vocabulary.roles(header)]
        roles = [named[header.casefold()]] if header.casefold() in named else roles
        found |= set([role for role in roles if role not in found][:1])
    return found


def _make_a_header(roles: set[str]) -> bool:
    return len(roles) > 2 and not roles.isdisjoint(ADDRESS_ROLES)
