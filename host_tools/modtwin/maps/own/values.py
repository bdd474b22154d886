"""Reads what a row says about its values: its scale, choices, limits and default."""

import re
import sys
from functools import lru_cache

from modtwin.errors import ModtwinError
from modtwin.maps.own import cells, vocabulary
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.numbers import Numbers, int_or_float
from modtwin.maps.own.report import Doubt, Report, quoted
from modtwin.maps.own.scales import FACTOR_ROLES, SCALE_ROLES, Scales
from modtwin.maps.own.sheet import Row, Sheet
from modtwin.maps.register import BIT_TABLES, RESERVED, Register, exact

RAW = "raw:"  # before a default's bits in hexadecimal
LIMIT_ROLES = ("default", "min", "max")


class Values:
    def __init__(self, sheet: Sheet, hints: Hints, numbers: Numbers, report: Report) -> None:
        self._sheet, self._numbers, self._report = sheet, numbers, report
        self._scales = Scales(sheet, numbers, report)
        self._limits_are_raw = hints.limits == "raw" if hints.limits else self._find_raw_limits()
        self._choice_roles = ["choices", "range"]
        # Our own files keep their numbers for `get`, whatever a description says.
        if not sheet.is_own or ("bits" in sheet.headers and "choices" not in sheet.headers):
            self._choice_roles += ["unit", "listing"]

    def complete(self, register: Register, row: Row) -> Register:
        """Return the register with its scale, choices, limits and default."""
        if register.kind == RESERVED:
            return register.having(raw_default=_raw(register, row.cells["default"]) or None)
        if register.kind in ("bool", "string"):
            self._refuse_numbers(register, row)
        else:
            register = self._scales.apply(register, row)
        if register.kind != "string":
            register = self._with_choices(register, row)
        if register.kind not in ("bool", "string"):
            register = self._with_limits(register, row)
        try:
            return self._with_default(register, row.cells["default"])
        except ModtwinError as error:
            self._leave_out(row, error)
            return self._with_default(register, "")

    def _leave_out(self, row: Row, error: ModtwinError) -> None:
        """Report a maker's cell that cannot be used. In a file of our own form, raise."""
        if self._sheet.is_own or isinstance(error, Doubt):
            raise error
        self._report.remark("unused cell", row.place, str(error).partition("; ")[0])

    def _refuse_numbers(self, register: Register, row: Row) -> None:
        """Refuse a scale, an offset or a limit in the row of a bool or a string."""
        harmless = dict.fromkeys(FACTOR_ROLES, 1) | {"offset": 0, "decimals": 0}
        harmless |= {"min": 0, "max": 1} if register.kind == "bool" else {}
        for role in (*SCALE_ROLES, "offset", "min", "max"):
            cell, allowed = row.cells[role], [harmless.get(role, "")]
            if not self._sheet.is_own:  # makers fill the cells that they do not use with 0
                allowed.append(0)
            if cells.is_given(cell) and self._numbers.try_ratio(cell) not in allowed:
                problem = f"a {register.kind} has no {role}; empty that cell"
                self._leave_out(row, ModtwinError(problem))

    # Choices

    def _with_choices(self, register: Register, row: Row) -> Register:
        for role in self._choice_roles:
            found = cells.choices(row.cells[role]) if row.cells[role] else None
            if not found or (role == "listing" and len(found) < 2):
                continue
            low, high = register.span
            if "float" not in register.kind and all(low <= n <= high for n, _ in found):
                unit = "" if role == "unit" else register.unit
                return register.having(choices=tuple(sorted(found)), unit=unit)
            if role != "listing":
                self._leave_out(row, ModtwinError(f"its choices do not fit its {register.type}"))
            return register
        cell = row.cells["choices"]
        if cells.is_given(cell) and not cells.value_range(cell):
            problem = f"the choices {quoted(cell)} are not like 0=Off; 1=On, with each number once"
            if self._sheet.headers["choices"].lower() == "choices":
                self._leave_out(row, ModtwinError(problem))
            else:
                text = f"{quoted(cell)} is not a list of values"
                self._report.remark("unused cell", row.place, text)
        return register

    # Limits and the default

    def _find_raw_limits(self) -> bool:
        """Decide whether a maker's limits and defaults are wire numbers, or in the unit."""
        if self._sheet.is_own:
            return False
        read = self._numbers.try_ratio
        numbers = [
            read(row.cells[role]) or 0
            for row in self._sheet.rows
            for role in LIMIT_ROLES
            if row.cells[role]
            and any(read(row.cells[each]) not in (None, 1) for each in FACTOR_ROLES)
        ]
        if not any(numbers) or any(number % 1 for number in numbers):
            return False
        is_raw = self._scales.factor_divides or "divisor" in self._sheet.headers
        meaning, other = ("numbers on the wire", "scaled") if is_raw else ("in the unit", "raw")
        text = f"limits and defaults are {meaning}; --limits {other} would change that"
        self._report.remark("assumed", "", text)
        return is_raw

    def _with_limits(self, register: Register, row: Row) -> Register:
        try:
            if cells.is_given(row.cells["min"]) or cells.is_given(row.cells["max"]):
                low, high = self._min_and_max(register, row)
            else:
                low, high = self._range(register, row)
        except ModtwinError as error:
            self._leave_out(row, error)
            return register
        if (low is None and high is None) or (low == high == 0 and not self._sheet.is_own):
            return register
        return register.having(minimum=low, maximum=high)

    def _min_and_max(self, register: Register, row: Row) -> tuple[float | None, float | None]:
        ends = (self._numbers.try_ratio(row.cells[role]) for role in ("min", "max"))
        if not self._sheet.is_own and all(end == 0 for end in ends):
            return None, None
        low, high = (self._limit(register, row, role) for role in ("min", "max"))
        if self._limits_are_raw and register.scale < 0:
            low, high = high, low
        if low is not None and high is not None and low > high:
            raise ModtwinError(f"its min {low} is above its max {high}; swap them")
        return low, high

    def _limit(self, register: Register, row: Row, role: str) -> float | None:
        cell = row.cells[role]
        try:
            return self._value(register, role, cell) if cells.is_given(cell) else None
        except ModtwinError as error:
            self._leave_out(row, error)
            return None

    def _range(self, register: Register, row: Row) -> tuple[float | None, float | None]:
        """Return the limits of a cell such as `0 to 100`, where they are within the type's own."""
        cell = row.cells["range"]
        ends = cells.value_range(cell) or cells.value_range(row.cells["choices"])
        if not ends:
            if cells.is_given(cell) and not register.choices:
                self._report.remark("unused cell", row.place, f"the range {quoted(cell)}")
            return None, None
        low, high = sorted(self._numbers.read("the range", end) for end in ends)
        if self._limits_are_raw:
            low, high = sorted(
                end * exact(register.scale) + exact(register.offset) for end in (low, high)
            )
        lowest, highest = _type_limits(register.having(name="", address=0, description=""))
        step = 0 if "float" in register.kind else abs(register.scale)
        first, last = int_or_float(low), int_or_float(high)
        if first <= lowest + step and last >= highest - step:
            return None, None
        limits = [end if lowest <= end <= highest else None for end in (first, last)]
        try:
            for limit in limits:
                register.pattern_of(register.offset if limit is None else limit)
        except ModtwinError:
            problem = f"the range {quoted(cell)} does not fit its type and scale"
            raise ModtwinError(problem) from None
        return limits[0], limits[1]

    def _with_default(self, register: Register, text: str) -> Register:
        pattern = _raw(register, text)
        if pattern is None and text:
            pattern = register.marker(text)
        is_a_word = pattern is None and register.choices and self._numbers.try_ratio(text) is None
        if is_a_word and (named := register.named_pattern(text)) is not None:
            return self._with_default(register, "").with_default(named)
        if pattern is not None:
            return register.having(default=register.value_of(pattern), raw_default=pattern)
        if register.kind == "string":
            register.encode(text)
            return register.having(default=text)
        if register.kind == "bool":
            return register.having(default=_flag(register, text))
        low, high = register.minimum, register.maximum
        if not cells.is_given(text):
            default = register.offset
            default = default if low is None else max(default, low)
            return register.having(default=default if high is None else min(default, high))
        default = self._value(register, "default", text)
        if low is not None and default < low:
            raise ModtwinError(f"its default {default} is below its min {low}; change one")
        if high is not None and default > high:
            raise ModtwinError(f"its default {default} is above its max {high}; change one")
        return register.having(default=default)

    def _value(self, register: Register, role: str, cell: str) -> float:
        number = self._numbers.read(f"the {role}", cell)
        if self._limits_are_raw:
            number = number * exact(register.scale) + exact(register.offset)
        if abs(int(number)) > sys.float_info.max:
            raise ModtwinError(f"the {role} {cell} is too large for any type")
        is_whole = "int" in register.kind and number.denominator == 1
        if is_whole and re.search(r"[.,][0-9]{4,5}E\+[0-9]{2}$", cell, re.IGNORECASE):
            raise ModtwinError(
                f"a spreadsheet has rounded the {role} to {cell}; format that cell as text"
            )
        value = int(number) if is_whole else float(number)
        try:
            register.pattern_of(value)
        except ModtwinError as error:
            raise ModtwinError(f"the {role}{str(error).removeprefix(register.name)}") from None
        return value


@lru_cache
def _type_limits(register: Register) -> list[float]:
    return sorted(map(register.scaled, register.span))


def _flag(register: Register, text: str) -> int:
    if not cells.is_given(text):
        return 0
    if match := re.fullmatch(r"(?:0x)?0*([01])([.,]0{1,2})?", text):
        return int(match[1])
    word = vocabulary.meaning("flags", text) if text.isalpha() else None
    return int(word or register.parse(text))


def _raw(register: Register, text: str) -> int | None:
    """Return the pattern of a default such as raw:7FC00001, which has a digit for each 4 bits."""
    digits = text.removeprefix(RAW)
    if digits == text or not re.fullmatch(f"[0-9a-fA-F]{{{-(-register.width // 4)}}}", digits):
        return None
    pattern = int(digits, 16)
    is_a_bit = register.table in BIT_TABLES
    if pattern >> register.width or (is_a_bit and pattern > (register.kind == "bool")):
        raise ModtwinError(f"the default {quoted(text)} has too many bits")
    return pattern
