"""Turns a sheet's rows into registers. A row that cannot be read is reported and left out."""

from modtwin.errors import ModtwinError
from modtwin.maps.own import cells, layout, names, vocabulary
from modtwin.maps.own.addresses import Addresses
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.numbers import Numbers
from modtwin.maps.own.report import Doubt, Finding, Report
from modtwin.maps.own.scales import RANGE_ROLES, SCALE_ROLES
from modtwin.maps.own.shapes import Shapes
from modtwin.maps.own.sheet import Row, Sheet, comment
from modtwin.maps.own.values import LIMIT_ROLES, Values
from modtwin.maps.register import (
    BIT_TABLES,
    ORDERS,
    RESERVED,
    WRITABLE_TABLES,
    Register,
    usual_role,
)

_NUMBER_ROLES = ("address", "offset", *LIMIT_ROLES, *SCALE_ROLES, *RANGE_ROLES)


def read_entries(sheet: Sheet, hints: Hints, report: Report, renames: bool) -> list[Register | str]:
    """Return the registers and the comments, in the file's order.

    A row that cannot be read becomes a comment. With `renames`, a bad name is replaced.
    """
    reader = _RowReader(sheet, hints, report, renames)
    registers = {row: found for row in sheet.rows if (found := reader.read(row))}
    placed, overlaps = layout.arrange(registers)
    if all(question.kind not in ("table", "addresses") for question in report.questions):
        for row, other in overlaps:
            reader.report_overlap(row, other, registers)
    if renames:
        placed = names.made_unique(placed, report)
    entries: list[Register | str] = []
    for entry in sheet.entries:
        if isinstance(entry, str):
            entries.append(entry)
        elif entry in placed:
            entries.append(placed[entry])
        elif entry in reader.reasons:
            source = " | ".join(entry.source).rstrip(" |")
            entries.append(comment(f"{entry.place} is left out: {reader.reasons[entry]}: {source}"))
    return entries


class _RowReader:
    def __init__(self, sheet: Sheet, hints: Hints, report: Report, renames: bool) -> None:
        self.reasons: dict[Row, str] = {}  # why each row was left out
        self._sheet, self._report, self._renames = sheet, report, renames
        numbers = Numbers(sheet.notes.decimal or hints.decimal, sheet.separator, _numeric(sheet))
        self._addresses = Addresses(sheet, hints, numbers, report)
        self._shapes = Shapes(sheet, hints, report)
        self._values = Values(sheet, hints, numbers, report)
        self._places: dict[str, str] = {}  # of each name
        self._subject = ""  # what is being read, which is the kind of a problem in it
        codes = (cells.functions(row.cells["function"]) for row in sheet.rows)
        self._functions_tell_access = any("w" in cells.access_of(each) for each in codes if each)

    def read(self, row: Row) -> Register | None:
        name = names.name_in(row)[: names.MAX_LENGTH]
        try:
            register = self._register(row)
        except ModtwinError as error:
            is_named = not name or str(error).startswith(f"{name} must ")
            text = str(error) if is_named else f"{name}: {error}"
            if isinstance(error, Doubt):
                self._report.ask(self._subject, row.place, text)
            else:
                self._leave_out(self._subject, row, text)
            return None
        if register.kind == RESERVED and register.bits:
            self.reasons[row] = "reserved bits need no row"
            return None
        must_be_unique = not self._renames and register.kind != RESERVED
        if must_be_unique and self._places.setdefault(name, row.place) != row.place:
            text = f"{name} is the name in {self._places[name]} too; rename one"
            self._leave_out("name", row, text)
            return None
        return register

    def report_overlap(self, row: Row, other: Row, registers: dict[Row, Register]) -> None:
        one, two = layout.describe(registers[row]), layout.describe(registers[other])
        text = f"{one} overlaps {two} in {other.place}"
        if row.sheet != other.sheet and self._sheet.chose_sheets:
            self._report.ask("sheet", row.place, f"{text}; import the file with --sheet NAME")
        elif registers[row].kind == RESERVED and not self._sheet.is_own:
            self.reasons[row] = text
            self._report.remark("unused row", row.place, text)
        else:
            self._leave_out("overlap", row, f"{text}; move one, or check their types")

    def _leave_out(self, kind: str, row: Row, text: str) -> None:
        self.reasons[row] = text
        self._report.problems.append(Finding(kind, row.place, text))

    def _register(self, row: Row) -> Register:
        self._subject = "cells"
        if row.problem:
            raise ModtwinError(row.problem)
        self._subject = "table"
        table = self._addresses.table(row)
        self._subject = "address"
        address, count = self._addresses.span(row, table)
        self._subject = "type"
        shape = self._shapes.shape(row, table, count)
        name = names.name_in(row)
        register = Register(name, table, 0, shape.type, bits=shape.bits, length=shape.length)
        self._subject = "address"
        if not 0 <= address <= 0xFFFF:
            raise ModtwinError(f"address {address} is outside 0 to 65535")
        if address + register.count > 0x10000:
            raise ModtwinError(f"its {shape.type} at {address} runs past address 65535; move it")
        is_moved = self._sheet.notes.one_map and table == "input"
        register = register.having(address=address, table="holding" if is_moved else table)
        self._subject = "name"
        if not self._renames and shape.type != RESERVED:
            names.check(name)
        self._subject = "access"
        register = self._with_text_cells(register, row, table)
        self._subject = "value"
        return self._values.complete(register, row)

    def _with_text_cells(self, register: Register, row: Row, table: str) -> Register:
        """Return the register with its access, role, order, unit and description."""
        is_reserved, found, notes = register.kind == RESERVED, row.cells, self._sheet.notes
        access = "r" if is_reserved else self._access(row, table)
        role = usual_role("w" in access)
        if found["role"] and not is_reserved:
            role = vocabulary.require("roles", found["role"], "role")
        self._subject = "order"
        order = "" if table in BIT_TABLES else self._order(row)
        low_word, low_byte = divmod(ORDERS.index(order or notes.order), 2)
        has_words = register.count > 1 and register.kind not in ("string", RESERVED)
        has_unit = self._sheet.is_own or cells.is_given(found["unit"])
        return register.having(
            readable="r" in access,
            writable="w" in access,
            role="" if role == "live" else role,
            unit=found["unit"] if has_unit and not is_reserved else "",
            description=found["description"] or found["other_name"],
            order=order,
            low_word_first=bool(low_word and has_words),
            low_byte_first=bool(low_byte and table not in BIT_TABLES),
            encoding=notes.text_encoding,
        )

    def _access(self, row: Row, table: str) -> str:
        found, can_be_written = row.cells, table in WRITABLE_TABLES
        codes = cells.functions(found["function"]) if self._functions_tell_access else None
        access = "rw" if can_be_written else "r"
        if cells.is_given(found["access"]):
            access = vocabulary.require("access", found["access"], "access")
        elif "writable" in self._sheet.headers:
            access = "rw" if _is_ticked(found["writable"]) else "r"
        elif _is_ticked(found["read_only"]):
            access = "r"
        elif codes:
            access = cells.access_of(codes)
        if "w" in access and not can_be_written:
            raise ModtwinError(f"Modbus cannot write the {table} table; make its access r")
        return access

    def _order(self, row: Row) -> str:
        order, words = row.cells["order"], row.cells["word_order"]
        order = vocabulary.require("orders", order, "order") if cells.is_given(order) else ""
        if not cells.is_given(words):
            return order
        if first := vocabulary.meaning("word_orders", words):
            low_byte = ORDERS.index(order or self._sheet.notes.order) % 2
            return ORDERS[2 * (first == "low") + low_byte]
        return vocabulary.require("orders", words, "order")


def _is_ticked(cell: str) -> bool:
    if not cells.is_given(cell) or cell.lower() == "x":
        return cell.lower() == "x"
    return vocabulary.require("flags", cell, "answer") == "1"


def _numeric(sheet: Sheet) -> list[str]:
    """Return the cells that show which decimal mark the file has."""
    found = []
    for row in sheet.rows:
        name = cells.type_name(row.cells["type"])
        is_text = name and name.word == "string"
        found += [
            cell
            for role, cell in row.cells.items()
            if role in _NUMBER_ROLES and (role != "default" or not is_text)
        ]
        found += cells.value_range(row.cells["range"]) or ()
        if not sheet.is_own:
            found += (cells.scaled_unit(row.cells["unit"]) or ())[:1]
    return found
