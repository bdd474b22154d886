"""Reads a file's rows, from all its sheets and sections, and the text between them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice, takewhile

from modtwin.errors import ModtwinError, unknown
from modtwin.maps.own import cells, columns, decoding, delimited, workbook
from modtwin.maps.own.columns import ADDRESS_ROLES, MAX_COLUMNS, Columns
from modtwin.maps.own.delimited import Record
from modtwin.maps.own.header import (
    NO_HEADER,
    find_header,
    find_separator,
    has_address_column,
    is_further_header,
    joined_headers,
)
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.notes import Notes
from modtwin.maps.own.report import Report, RowError, quoted

MAX_ROWS = 10_000

_MAX_FILLED_ROWS = 3 * MAX_ROWS  # with comments and headings
_MAX_COMMENT = 1000  # characters


class Cells(dict[str, str]):
    """A row's cells by their role. A role that the file lacks has an empty cell.

    `other_name` and `other_address` are from a second such column. `listing` is a description that
    starts with a number, as named values do.
    """

    def __missing__(self, role: str) -> str:
        return ""


@dataclass(eq=False)
class Row:
    place: str  # such as "row 7"
    sheet: str
    source: list[str]  # its cells as they stand in the file
    heading_table: str | None  # the table that its heading or its sheet's name stands for
    cells: Cells = field(default_factory=Cells)
    problem: str = ""  # why its cells cannot be trusted


@dataclass
class Sheet:
    """The rows of a file, from all its sheets."""

    notes: Notes = field(default_factory=Notes)
    separator: str = ""
    entries: list[Row | str] = field(default_factory=list)  # the rows and the comments, in order
    headers: dict[str, str] = field(default_factory=dict)  # by role
    header_place: str = ""
    texts: list[str] = field(default_factory=list)  # the titles, notes and headings
    is_own: bool = True  # it has our own headers; see `Columns`
    chose_sheets: bool = False  # the user named none, so several may be different devices

    @property
    def rows(self) -> list[Row]:
        return [entry for entry in self.entries if isinstance(entry, Row)]


def read_sheet(content: bytes, hints: Hints, report: Report) -> Sheet:
    reader = _Reader(hints, report)
    if workbook.is_workbook(content):
        reader.read_workbook(content)
    elif hints.sheets:
        raise ModtwinError("it is not a workbook; leave out --sheet")
    else:
        reader.read_csv(content)
    for role, name in hints.columns:
        if name.casefold() not in reader.column_names:
            headers = [header for header, _ in report.columns]
            raise unknown(f"header in --column {role}:", name, headers, "give it or its letter")
    rows = reader.sheet.rows
    if not rows:
        for _, place, text in report.questions:
            raise RowError(place, text)
        raise ModtwinError("it has no register; add a row under the header")
    if len(rows) > MAX_ROWS:
        limit = f"a map has at most {MAX_ROWS:,} registers; leave some out"
        raise RowError(rows[MAX_ROWS].place, limit)
    return reader.sheet


class _Reader:
    def __init__(self, hints: Hints, report: Report) -> None:
        self.sheet = Sheet()
        self.column_names: set[str] = set()
        self._hints, self._report = hints, report
        self._name = ""  # of the current sheet, if the file has several
        self._table: str | None = None

    def read_workbook(self, content: bytes) -> None:
        found, wanted = workbook.worksheets(content), self._hints.sheets
        for name in wanted:
            if name.casefold() not in (each.name.casefold() for each in found):
                raise unknown("sheet", name, [each.name for each in found])
        self.sheet.chose_sheets = not wanted
        chosen = []
        for each in found:
            is_named = each.name.casefold() in map(str.casefold, wanted)
            _, at = find_header(each.records, self._hints)
            is_a_map = not each.is_hidden and has_address_column(each.records, at, self._hints)
            if is_named or (is_a_map and not wanted):
                chosen.append((each, at))
            elif each.records and not wanted:
                self._report.remark("unused sheet", "", quoted(each.name))
        if not chosen:
            raise ModtwinError(NO_HEADER + (", and with --sheet" if len(found) > 1 else ""))
        for each, at in chosen:
            self._name = each.name if len(chosen) > 1 else ""
            self._table = cells.table_in_heading(each.name)
            self._read(each.records, at)

    def read_csv(self, content: bytes) -> None:
        decoded = decoding.decode(content, self._hints.encoding)
        separator, at = find_separator(decoded.text, self._hints)
        above = islice(delimited.records(decoded.text, separator), max(at, 0))
        if declared := self._notes(above, Report()).encoding:
            decoded = decoding.decode(content, declared)
        self.sheet.separator = separator
        self._read(delimited.records(decoded.text, separator), at)
        for row in self.sheet.rows if decoded.doubtful or decoded.foreign else ():
            _check_letters(row, decoded)

    def _read(self, records: Iterable[Record], header_at: int) -> None:
        """Read one sheet. With no header, its columns have only their letters."""
        rest = list(islice(records, _MAX_FILLED_ROWS + 1))
        if len(rest) > _MAX_FILLED_ROWS:
            limit = f"{MAX_ROWS:,} registers, and {_MAX_FILLED_ROWS:,} rows with text"
            raise RowError(self._place(rest[-1][0]), f"a map has at most {limit}; leave some out")
        if header_at < 0:
            if not self._hints.columns or not rest:
                raise ModtwinError(NO_HEADER)
            rest.insert(0, (0, [""] * min(MAX_COLUMNS, max(len(row) for _, row in rest))))
        above, rest = rest[: max(header_at, 0)], rest[max(header_at, 0) :]
        self.sheet.notes = self._notes(above, self._report)
        for _, row in above:
            self.sheet.texts += filter(None, row)
            self._table = cells.table_in_heading(" ".join(row)) or self._table
        while rest:
            rest = self._read_section(rest)

    def _notes(self, above: Iterable[Record], report: Report) -> Notes:
        notes = self.sheet.notes
        for number, row in above:
            try:
                notes, unused = notes.with_line(row)
            except ModtwinError as error:
                raise RowError(self._place(number), error) from None
            if unused and not cells.table_in_heading(unused):
                report.remark("unused note", self._place(number), quoted(unused))
        return notes

    def _read_section(self, records: list[Record]) -> list[Record]:
        """Read a header and its rows. Return the records from the next, different header on."""
        (number, headers), *rest = records
        repeats = [headers]
        if sum(map(bool, headers)) > MAX_COLUMNS:
            raise RowError(self._place(number), f"a header has at most {MAX_COLUMNS} columns")
        is_adjacent = number and rest and rest[0][0] == number + 1
        if is_adjacent and (joined := joined_headers(headers, rest[0][1])):
            headers = joined
            repeats.append(rest.pop(0)[1])
        headers = [" ".join(header.split()) for header in headers]

        def is_in_section(record: Record) -> bool:
            return record[1] in repeats or not is_further_header(record[1], self._hints)

        body = list(takewhile(is_in_section, rest))
        rest, body = rest[len(body) :], [each for each in body if each[1] not in repeats]
        data = [row for _, row in body if not _is_lone(row) and not re.match(r"#(?![0-9])", row[0])]
        found = columns.assign(headers, data, self._hints, self._place(number), self._report)
        self._note_columns(found, self._place(number) if number else "")
        for record in body:
            self._read_record(*record, found)
        return rest

    def _note_columns(self, found: Columns, place: str) -> None:
        sheet = self.sheet
        sheet.is_own &= found.is_own
        sheet.header_place = sheet.header_place or place
        for role, indexes in found.roles.items():
            for at in indexes[:1]:
                sheet.headers.setdefault(role, found.headers[at] or columns.letter(at))
        for at, header in enumerate(found.headers[:MAX_COLUMNS]):
            self.column_names |= {header.casefold(), columns.letter(at).casefold()}
        if found.roles.keys().isdisjoint(ADDRESS_ROLES):
            text = "the header lacks address; rename a column, or import the file with "
            self._report.ask("address column", place, text + "--column address=HEADER")

    def _read_record(self, number: int, source: list[str], found: Columns) -> None:
        place, filled = self._place(number), [cell for cell in source if cell]
        addresses = [at for role in ADDRESS_ROLES for at in found.roles.get(role, ())]
        is_numbered = re.match("#[0-9]", source[0]) and len(filled) > 1 and 0 not in addresses
        if source[0].startswith("#") and not is_numbered:
            self.sheet.entries.append(comment(", ".join(filled).lstrip("#")))
            if len(filled) > 1:
                text = f"{quoted(filled[0])}, which starts with #"
                self._report.remark("unused row", place, text)
        elif _is_a_heading(source, addresses, found.is_own):
            self.sheet.texts += filled
            table = None if "table" in found.roles else cells.table_in_heading(" ".join(filled))
            self._table = table or self._table
            if not table:
                self._report.remark("unused heading", place, quoted(" ".join(filled)))
        else:
            row = Row(place, self._name, source, self._table, _cells(source, found))
            width = len(found.headers)
            is_shifted = found.is_own and len(source) > width and row.cells["unit"].isdigit()
            if any(source[width:]) or is_shifted:
                row.problem = (
                    "it has more cells than the header; "
                    'put quotes (") around a cell that holds the separator'
                )
            self.sheet.entries.append(row)

    def _place(self, number: int) -> str:
        return f"row {number}" + (f" of {self._name}" if self._name else "")


def comment(text: str) -> str:
    return " ".join(f"# {text}"[:_MAX_COMMENT].split())


def _is_lone(row: list[str]) -> bool:
    return len(row) - row.count("") == 1


def _is_a_heading(row: list[str], addresses: list[int], is_own: bool) -> bool:
    text = "".join(row)
    if not _is_lone(row):
        first, *others = filter(None, row)
        has_address = any(at < len(row) and re.match("[0-9]", row[at]) for at in addresses)
        return not (is_own or has_address or others[1:]) and bool(cells.table_in_heading(first))
    if row.index(text) in addresses and (row.index(text) > 0 if is_own else text.isdigit()):
        return False
    is_a_whole_row = sum(map(text.count, delimited.SEPARATORS)) >= len(columns.NEEDED) - 1
    return not is_a_whole_row or (not is_own and bool(cells.table_in_heading(text)))


def _cells(source: list[str], found: Columns) -> Cells:
    result = Cells()
    for role, indexes in found.roles.items():
        texts = [source[at] for at in indexes if at < len(source) and source[at]]
        if not texts:
            continue
        if role != "default":  # the spaces inside a string's default are data
            texts = [" ".join(text.split()) for text in texts]
        result[role] = cells.unescape(texts[0])
        if role == "description":
            result[role] = "; ".join(dict.fromkeys(map(cells.unescape, texts)))
            result["listing"] = next((text for text in texts if text[0].isdigit()), "")
        elif len(texts) > 1:
            result[f"other_{role}"] = cells.unescape(texts[1])
    return result


def _check_letters(row: Row, decoded: decoding.Text) -> None:
    """Refuse a name or a value that depends on a guessed code page. A description may."""
    for role, cell in row.cells.items():
        if cell.isascii():
            continue
        matters = role in ("name", "default") and not decoded.doubtful.isdisjoint(cell)
        if matters or decoded.foreign:
            problem = f"cannot tell the code page of the {role} {cell[:40]!r}"
            raise RowError(row.place, f"{problem}; {decoding.HINT}")
