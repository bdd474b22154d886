"""A user's own device: a map as a spreadsheet has it, and perhaps a Python file beside it."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from modtwin.core.console import log_warning
from modtwin.errors import ModtwinError, unknown
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.notes import Notes
from modtwin.maps.own.report import Report, RowError, by_kind
from modtwin.maps.own.rows import read_entries
from modtwin.maps.own.sheet import read_sheet
from modtwin.maps.register import RESERVED, Register, by_address

_OTHER_SUFFIXES = (".json", ".yaml", ".yml", ".xml", ".pdf")
_OTHER_STARTS = (b'{"', b"[{", b"<?xml", b"%PDF", b"%YAML")
_MAX_MEGABYTES = 16
_MAX_REMARKS = 4  # of each kind, in a warning


@dataclass(frozen=True)
class OwnMap:
    path: Path
    notes: Notes
    entries: tuple[Register | str, ...]  # the rows and the comments, in the file's order
    report: Report

    @cached_property
    def rows(self) -> tuple[Register, ...]:
        """The rows, by table and address. Bit fields follow their whole register, lowest first."""
        found = (entry for entry in self.entries if isinstance(entry, Register))
        return tuple(sorted(found, key=lambda row: (by_address(row), row.bits or ())))


def read(path: Path) -> OwnMap:
    """Read a map in which nothing is in doubt, and log a warning about what is unused."""
    found = _read(path, Hints(), is_import=False)
    if findings := [*found.report.questions, *found.report.problems]:
        _, place, text = findings[0]
        more = f" ({len(findings) - 1} more; `modtwin import` lists all)" if findings[1:] else ""
        raise ModtwinError(f"{path}, {place}: {text}{more}" if place else f"{path}: {text}{more}")
    if all(row.kind == RESERVED for row in found.rows):
        raise ModtwinError(f"{path}: it has only reserved rows; add a register")
    for kind, remarks in by_kind(found.report.remarks).items():
        texts = [f"{place}, {text}" if place else text for _, place, text in remarks]
        more = f"; and {len(texts) - _MAX_REMARKS} more" if texts[_MAX_REMARKS:] else ""
        log_warning(f"{path}: {kind}: {'; '.join(texts[:_MAX_REMARKS])}{more}")
    return found


def read_for_import(path: Path, hints: Hints) -> OwnMap:
    """Read as much of a map as can be read. Its report has the rest."""
    return _read(path, hints, is_import=True)


def _read(path: Path, hints: Hints, is_import: bool) -> OwnMap:
    path = Path(os.path.expanduser(path))  # Path's own raises for ~$meter.csv
    report = Report()
    try:
        sheet = read_sheet(_content(path), hints, report)
        entries = read_entries(sheet, hints, report, renames=is_import or not sheet.is_own)
        name = sheet.notes.unit_id_register
        is_left_out = all(isinstance(each, str) or each.name != name for each in entries)
        if name and is_left_out and (report.problems or report.questions):
            sheet.notes = replace(sheet.notes, unit_id_register=None)
            report.remark("unused note", "", f"unit_id_register, since no row {name} was read")
        elif name:
            entries = _with_unit_id(entries, name)
    except RowError as error:
        raise ModtwinError(f"{path}, {error}") from None
    except ModtwinError as error:
        raise ModtwinError(f"{path}: {error}") from None
    return OwnMap(path.absolute(), sheet.notes, tuple(entries), report)


def _with_unit_id(entries: list[Register | str], name: str) -> list[Register | str]:
    """Check the register that holds the unit id, and give it the limits of one."""
    rows = {each.name: each for each in entries if isinstance(each, Register)}
    if name not in rows:
        raise unknown("unit_id_register", name, rows, "give a row's name")
    row = rows[name]
    if "int" not in row.kind or row.is_scaled or row.span[1] < 255:
        raise ModtwinError(
            f"the unit_id_register {name} must be an integer that can hold 255, with no scale"
        )
    low, high = max(1, row.minimum or 1), min(255, row.maximum or 255)
    if low > high or (row.default and not low <= float(row.default) <= high):
        raise ModtwinError(f"the unit_id_register {name} must have values from 1 to 255")
    limited = replace(row, minimum=low, maximum=high, default=row.default or low, raw_default=None)
    changed = {row: limited}
    for whole in rows.values() if row.bits else ():  # its default includes the field's
        if by_address(whole) == by_address(row) and not whole.bits and whole.kind != RESERVED:
            wire = whole.with_pattern(whole.default_pattern)
            wire = limited.with_pattern(limited.default_pattern, wire)
            changed[whole] = whole.with_default(whole.pattern_in(wire))
    return [each if isinstance(each, str) else changed.get(each, each) for each in entries]


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read((_MAX_MEGABYTES << 20) + 1)
    except (OSError, ValueError) as error:  # ValueError: a null in its name
        cause = getattr(error, "strerror", error)
        raise ModtwinError(f"{cause}; give the path of a CSV file or a workbook") from None
    if len(content) > _MAX_MEGABYTES << 20:
        raise ModtwinError(f"a map's file has at most {_MAX_MEGABYTES} MB; is this the right one?")
    start = b"".join(content[:200].removeprefix(b"\xef\xbb\xbf").split())
    if path.suffix.lower() in _OTHER_SUFFIXES or start.startswith(_OTHER_STARTS):
        raise ModtwinError(
            "it is JSON, YAML or another tool's format, and a map is a table in a CSV, TSV, xlsx, "
            "xls or ods file, with a row for each register and columns such as name, table, "
            "address and type"
        )
    return content
