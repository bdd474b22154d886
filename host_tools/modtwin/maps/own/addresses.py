"""Decides how a file counts its addresses, and places each row in a table."""

import re
from collections import Counter

from modtwin.errors import ModtwinError
from modtwin.maps.own import cells, vocabulary
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.numbers import Numbers, Reference, plain_integer, reference
from modtwin.maps.own.report import Doubt, Report
from modtwin.maps.own.sheet import Row, Sheet

_MEANINGS = {
    "wire": "as on the wire",
    "from-1": "counted from 1",
    "modicon": "references such as 40001",
    "hex": "hexadecimal, as on the wire",
}
_BARE_HEX = re.compile("[0-9]{0,3}[a-f][0-9a-f]{0,3}", re.IGNORECASE)
_AGREEING = 0.8  # the share of rows in which two address columns must agree


class Addresses:
    def __init__(self, sheet: Sheet, hints: Hints, numbers: Numbers, report: Report) -> None:
        self._sheet, self._hints, self._numbers, self._report = sheet, hints, numbers, report
        self._second: dict[Row, int] = {}  # the wire address that a second column gives
        self._arrange_columns()
        # The number in the main column of addresses, if it has one.
        self._main = {row: plain_integer(self._cell(row)) for row in sheet.rows}
        self.style = self._declared() or (None if sheet.is_own else self._inferred())
        inputs = [row for row in sheet.rows if self._named_table(row) == "input"]
        self._inputs_look_like_holding = all(
            self._reference(row).table == "holding" for row in inputs
        )

    def table(self, row: Row) -> str:
        if cells.is_given(row.cells["table"]):
            return vocabulary.require("tables", row.cells["table"], "table")
        if cells.is_given(row.cells["function"]) and not self._named_table(row):
            function = row.cells["function"][:40]
            raise ModtwinError(f"the function {function!r} does not identify a table")
        referred = self._reference(row).table if self.style == "modicon" else None
        table = self._named_table(row) or referred or row.heading_table
        if table := table or self._hints.table:
            return table
        if self._main[row] is None and "table" not in self._sheet.headers:
            self.span(row, "holding")  # a row with a bad address says nothing about the file
        if "table" in self._sheet.headers:
            raise ModtwinError("it has no table; give it one, or start the row with #")
        self._report.ask(
            "table",
            self._sheet.header_place,
            "the header lacks table, and no other cell names one; add that column, or import the "
            "file with --table holding, input, coil or discrete"
            + (", or with --addresses modicon" if self._looks_like_reference(row) else ""),
        )
        return "holding"  # so that the row's other problems are found

    def span(self, row: Row, table: str) -> tuple[int, int]:
        """Return the row's wire address, and how many it takes, or 0 if it gives no last one."""
        first, last = cells.address_range(row.cells["address"])
        if not first:
            raise ModtwinError("it has no address; give it one, or start the row with #")
        address = self._numbers.address(first, table, self.style)
        if not self.style and table == "input" and self._inputs_look_like_holding:
            raise Doubt(
                f"{first} looks like a reference to the holding table, but is in the input table; "
                "correct it, or put `addresses = wire` above the header"
            )
        if self._second.get(row, address) != address:
            raise ModtwinError(f"its columns give address {address} and {self._second[row]}")
        if not cells.is_given(last := last or row.cells["end"]):
            return address, 0
        count = self._numbers.address(last, table, self.style) + 1 - address
        if count < 1:
            raise ModtwinError(f"its addresses end at {last}, before they start")
        return address, count

    def _cell(self, row: Row) -> str:
        return cells.address_range(row.cells["address"])[0]

    def _reference(self, row: Row) -> Reference:
        return reference(self._cell(row))

    def _looks_like_reference(self, row: Row) -> bool:
        return len(self._cell(row)) > 4 and bool(self._reference(row).table)

    def _named_table(self, row: Row) -> str | None:
        """Return the table that one of the row's own cells names."""
        codes = cells.functions(row.cells["function"])
        by_type = vocabulary.meaning("tables", row.cells["type"])
        return (
            vocabulary.meaning("tables", row.cells["table"])
            or (cells.table_of(codes) if codes else None)
            or (by_type if by_type == "coil" else None)
        )

    def _arrange_columns(self) -> None:
        """Put each row's main address in its cell `address`, and note what a second one says."""
        previous = None
        for row in self._sheet.rows:
            found = row.cells
            digits = found["hex_address"] or "".join(
                found[role].lower().removeprefix("0x").zfill(2)
                for role in ("high_byte", "low_byte")
                if found["high_byte"] and found["low_byte"]
            )
            in_hex = digits and re.sub(r"(?i)\b(?:0x)?([0-9a-f]+)h?\b", r"0x\1", digits[:60])
            given = [found["address"], found["wire_address"], in_hex, found["other_address"]]
            main, second, *_ = [*filter(None, given), "", ""]
            if not main and found["bits"] and previous:  # a bit, under its register's row
                main = previous["address"]
                for role in ("table", "function", "access"):
                    found[role] = found[role] or previous[role]
            other = plain_integer(second) if second else None
            one = plain_integer(cells.address_range(main)[0]) if second else None
            if one is not None and other is not None:
                is_swapped = other == one + 1 or reference(second).address == one
                main = second if is_swapped else main
                self._second[row] = one if is_swapped else other
            found["address"], previous = main, found

    def _declared(self) -> str | None:
        noted, given = self._sheet.notes.addresses, self._hints.addresses
        if noted and given and noted != given:
            self._report.remark("unused flag", "", f"--addresses, since the file says {noted}")
        if noted or given:
            self._second.clear()
        return noted or given

    def _inferred(self) -> str:
        style, reason = self._by_second_column() or self._by_words() or self._by_numbers()
        if style:
            self._report.conclusions.append(f"Addresses are {_MEANINGS[style]}: {reason}.")
            return style
        rows = [row for row, number in self._main.items() if number is not None]
        are_references = bool(rows) and all(map(self._looks_like_reference, rows))
        if any(row.cells["address"] for row in self._sheet.rows):
            self._report.ask(
                "addresses",
                "",
                "the file does not show how its addresses are counted; import it with --addresses "
                "wire (from 0), from-1, modicon (40001 is holding 0) or hex",
            )
        # The likeliest style is used to find the rows' other problems.
        if self._has_letters():
            return "hex"
        return "modicon" if are_references else "wire"

    def _has_letters(self) -> bool:
        """Tell whether some address is hexadecimal with no mark, so that the others may be too."""
        return any(_BARE_HEX.fullmatch(self._cell(row)) for row in self._main)

    def _by_second_column(self) -> tuple[str, str] | None:
        votes: Counter[str] = Counter()
        for row, second in self._second.items():
            first = self._main[row] or 0
            is_reference = first != second + 1 and self._reference(row).address == second
            by_difference = {0: "wire", 1: "from-1"}.get(first - second, "")
            votes["modicon" if is_reference else by_difference] += 1
        style, count = max(votes.items(), key=lambda vote: vote[1], default=("", 0))
        if not style or count < _AGREEING * len(self._second):
            if self._second:
                text = "the second column of addresses, which does not agree with the first"
                self._report.remark("unused column", "", text)
            self._second.clear()
            return None
        if style == "wire" and self._sheet.headers.keys().isdisjoint(("wire_address", "high_byte")):
            self._second.clear()  # it is only the same number again
            return None
        return style, "a second column agrees"

    def _by_words(self) -> tuple[str, str] | None:
        headers = self._sheet.headers
        if "address" not in headers and "wire_address" in headers:
            return "wire", f"the header {headers['wire_address']!r} says so"
        texts = [headers.get("address", ""), *self._sheet.texts[:200]]
        styles = set().union(*(vocabulary.mentioned("address_notes", text) for text in texts))
        return (styles.pop(), "a note in the file says so") if len(styles) == 1 else None

    def _by_numbers(self) -> tuple[str | None, str]:
        numbers = {row: number for row, number in self._main.items() if number is not None}
        if not numbers:
            return None, ""
        if all(re.search("(?i)[xh]", self._cell(row)) for row in numbers):
            return "wire", "they are hexadecimal"
        if 0 in numbers.values():
            return (None if self._has_letters() else "wire"), "there is an address 0"
        referred = [self._reference(row) for row in numbers]
        if not all(each.table for each in referred):
            return None, ""
        if max(numbers.values()) > 0x10000:
            return "modicon", "some are too large for the wire"
        tables = {each.table for each in referred}
        starts = {("input", 0), ("holding", 0)}.intersection(referred)
        agree = all(
            (self._named_table(row) or row.heading_table or self._hints.table) in (None, each.table)
            for row, each in zip(numbers, referred, strict=True)
        )
        is_proven = {"input", "holding"} <= tables and starts and agree
        return ("modicon" if is_proven else None), "there are 3xxxx and 4xxxx, from x0001 on"
