"""Reads what a row says about its values: the scale, the unit, choices, limits and the default."""

import re
import sys
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache

from modtwin.errors import ModtwinError
from modtwin.maps.own import cells, vocabulary
from modtwin.maps.own.hints import Hints
from modtwin.maps.own.numbers import Numbers
from modtwin.maps.own.report import Doubt, Report, quoted
from modtwin.maps.own.sheet import Row, Sheet
from modtwin.maps.register import RESERVED, Register, exact

RAW = "raw:"  # before a default's bits in hexadecimal
LIMIT_ROLES = ("default", "min", "max")
SCALE_ROLES = ("scale", "divisor", "factor", "decimals")
RANGE_ROLES = ("raw_low", "raw_high", "scaled_low", "scaled_high")

_SCALING_ROLES = ("offset", *SCALE_ROLES, *RANGE_ROLES)
_SCALES = (Fraction(1, 10**18), 10**18)


class Values:
    def __init__(self, sheet: Sheet, hints: Hints, numbers: Numbers, report: Report) -> None:
        self._sheet, self._numbers, self._report = sheet, numbers, report
        self._scalings: dict[tuple[str, ...], dict[str, object]] = {}
        self._factor_divides = "factor" in sheet.headers and self._find_whether_factor_divides()
        self._limits_are_raw = hints.limits == "raw" if hints.limits else self._find_raw_limits()
        # Our own files keep their numbers for `get`, whatever a description says.
        finds_choices = not sheet.is_own or (
            "bits" in sheet.headers and "choices" not in sheet.headers
        )
        self._choice_roles = ("choices", "range", "unit", "listing")[: 4 if finds_choices else 2]

    def complete(self, register: Register, row: Row) -> Register:
        """Return the register with its scale, choices, limits and default."""
        if register.kind == RESERVED:
            return register.having(raw_default=_raw(register, row.cells["default"]) or None)
        if register.kind in ("bool", "string"):
            self._refuse_numbers(register, row)
        else:
            register = self._with_scale(register, row)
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
        """Do without a maker's cell that cannot be used. In one of our own files, raise."""
        if self._sheet.is_own or isinstance(error, Doubt):
            raise error
        self._report.remark("unused cell", row.place, str(error).partition("; ")[0])

    def _given(self, row: Row, role: str) -> Fraction | None:
        cell = row.cells[role]
        if not cell or not cells.is_given(cell):
            return None
        return self._numbers.read(f"the {role.replace('_', ' ')}", cell)

    def _try(self, cell: str) -> Fraction | None:
        with suppress(ModtwinError):
            return self._numbers.ratio("", cell) if cells.is_given(cell) else None
        return None

    # Scales

    def _find_whether_factor_divides(self) -> bool:
        header = self._sheet.headers["factor"]
        factors = {row: self._try(row.cells["factor"]) for row in self._sheet.rows}
        telling = {row: abs(each) for row, each in factors.items() if each and abs(each) != 1}
        if not telling:
            return False
        verb, reason = self._by_ranges(telling) or self._by_formula(header) or ("", "")
        if not verb and 2 * sum(factor < 1 for factor in telling.values()) >= len(telling):
            verb, reason = "multiplies", "it has fractions"
        if verb:
            self._report.conclusions.append(f"{header!r} {verb} the register: {reason}.")
        else:
            self._report.ask(
                "factor",
                self._sheet.header_place,
                f"does the column {header!r} multiply or divide the register? Import the file with "
                f"--column scale={header!r} or --column divisor={header!r}",
            )
        return verb != "multiplies"

    def _by_ranges(self, factors: dict[Row, Fraction]) -> tuple[str, str] | None:
        """Look for ranges that end where a type does, if the factor is applied in one way."""
        votes: Counter[str] = Counter()
        for row, factor in factors.items():
            ends = cells.value_range(row.cells["range"]) or ("", row.cells["max"])
            top = abs(self._try(ends[1]) or Fraction(0))
            for verb, raw in (("divides", top * factor), ("multiplies", top / factor)):
                votes[verb] += any(abs(raw - 2**bits) <= 1 for bits in (15, 16, 31, 32))
        (verb, most), (_, fewest) = votes.most_common()
        return (verb, "the ranges show it") if most > 4 * fewest else None

    def _by_formula(self, header: str) -> tuple[str, str] | None:
        name = re.escape(re.sub(r" ?[(\[].*", "", header))
        text = " ".join(self._sheet.texts[:200])[:100_000]
        patterns = {
            "divides": "/|÷|divided by|geteilt durch",
            "multiplies": r"\*|×| x|multiplied by",
        }
        found = [
            verb for verb, sign in patterns.items() if re.search(rf"(?i)({sign}) ?{name}\b", text)
        ]
        return (found[0], "a note in the file says so") if len(found) == 1 else None

    def _with_scale(self, register: Register, row: Row) -> Register:
        key = (register.unit, *[row.cells.get(role, "") for role in _SCALING_ROLES])
        if key not in self._scalings:  # few rows differ in these cells
            self._scalings[key] = self._scaling(row, register.unit)
        return register.having(**self._scalings[key])

    def _scaling(self, row: Row, unit: str) -> dict[str, object]:
        scales = set()
        offset = self._given(row, "offset") or Fraction(0)
        for role in SCALE_ROLES:
            if row.cells[role] and cells.is_given(row.cells[role]):
                scales.add(self._scale(role, row.cells[role]))
        if (
            not self._sheet.is_own
            and not cells.choices(unit)
            and (split := cells.scaled_unit(unit))
        ):
            scales.add(self._numbers.ratio("the unit's scale", split[0]))
            unit = split[1]
        ends = [self._given(row, role) for role in RANGE_ROLES]
        if len(known := [end for end in ends if end is not None]) == len(ends):
            raw_low, raw_high, low, high = known
            if raw_low != raw_high:
                scales.add(slope := (high - low) / (raw_high - raw_low))
                offset = low - raw_low * slope
        scale, *others = scales - {1} or {Fraction(1)}
        if others:
            raise ModtwinError(f"its cells give the scales {scale} and {others[0]}; remove one")
        if not _SCALES[0] <= abs(scale) <= _SCALES[1]:
            shown = row.cells["scale"] or "that"
            raise ModtwinError(f"the scale must be from 1e-18 to 1e18, not {shown}")
        if abs(offset) > _SCALES[1] or 0 < abs(offset) < _SCALES[0]:
            raise ModtwinError("the offset must be 0, or from 1e-18 to 1e18 in size")
        return {"scale": _plain(scale), "offset": _plain(offset), "unit": unit}

    def _scale(self, role: str, cell: str) -> Fraction:
        number = self._numbers.ratio(f"the {role}", cell)
        if role == "decimals":
            if number.denominator != 1 or abs(number) > 18:
                raise ModtwinError(f"the decimals must be a whole number up to 18, not {cell}")
            return Fraction(10) ** -int(number)
        divides = role == "divisor" or (role == "factor" and self._factor_divides)
        return 1 / number if divides and number else number

    def _refuse_numbers(self, register: Register, row: Row) -> None:
        harmless = dict.fromkeys(("scale", "divisor", "factor"), 1) | {"offset": 0, "decimals": 0}
        harmless |= {"min": 0, "max": 1} if register.kind == "bool" else {}
        for role in (*SCALE_ROLES, "offset", "min", "max"):
            allowed = [harmless.get(role, ""), "" if self._sheet.is_own else 0]
            if cells.is_given(row.cells[role]) and self._try(row.cells[role]) not in allowed:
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
                self._report.remark(
                    "unused cell", row.place, f"{quoted(cell)} is not a list of values"
                )
        return register

    # Limits and the default

    def _find_raw_limits(self) -> bool:
        """Decide whether a maker's limits and defaults are wire numbers, or in the unit."""
        if self._sheet.is_own:
            return False
        numbers = [
            self._try(row.cells[role]) or 0
            for row in self._sheet.rows
            for role in LIMIT_ROLES
            if row.cells[role]
            and any(self._try(row.cells[each]) not in (None, 1) for each in SCALE_ROLES[:3])
        ]
        if not any(numbers) or any(number % 1 for number in numbers):
            return False
        is_raw = self._factor_divides or "divisor" in self._sheet.headers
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
        if (
            not self._sheet.is_own
            and self._try(row.cells["min"]) == self._try(row.cells["max"]) == 0
        ):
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
        first, last = _plain(low), _plain(high)
        if first <= lowest + step and last >= highest - step:
            return None, None
        limits = [end if lowest <= end <= highest else None for end in (first, last)]
        try:
            for limit in limits:
                register.pattern_of(register.offset if limit is None else limit)
        except ModtwinError:
            raise ModtwinError(
                f"the range {quoted(cell)} does not fit its type and scale"
            ) from None
        return limits[0], limits[1]

    def _with_default(self, register: Register, text: str) -> Register:
        pattern = _raw(register, text)
        if pattern is None and text:
            pattern = register.marker(text)
        is_a_word = pattern is None and register.choices and self._try(text) is None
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


def _plain(number: Fraction) -> float:
    return int(number) if number.denominator == 1 else float(number)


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
    is_a_bit = register.table in ("coil", "discrete")
    if pattern >> register.width or (is_a_bit and pattern > (register.kind == "bool")):
        raise ModtwinError(f"the default {quoted(text)} has too many bits")
    return pattern
