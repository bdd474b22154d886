"""Reads each row's scale and offset, from the many forms in which makers give them."""

import re
from collections import Counter
from fractions import Fraction

from modtwin.errors import ModtwinError
from modtwin.maps.own import cells
from modtwin.maps.own.numbers import Numbers, int_or_float
from modtwin.maps.own.report import Report
from modtwin.maps.own.sheet import Row, Sheet
from modtwin.maps.register import Register

FACTOR_ROLES = ("scale", "divisor", "factor")  # a `factor` may multiply or divide
SCALE_ROLES = (*FACTOR_ROLES, "decimals")
RANGE_ROLES = ("raw_low", "raw_high", "scaled_low", "scaled_high")

_SCALING_ROLES = ("offset", *SCALE_ROLES, *RANGE_ROLES)
_MIN_SCALE, _MAX_SCALE = Fraction(1, 10**18), 10**18


class Scales:
    def __init__(self, sheet: Sheet, numbers: Numbers, report: Report) -> None:
        self._sheet, self._numbers, self._report = sheet, numbers, report
        self._scalings: dict[tuple[str, ...], dict[str, object]] = {}
        self.factor_divides = "factor" in sheet.headers and self._find_whether_factor_divides()

    def apply(self, register: Register, row: Row) -> Register:
        """Return the register with its scale, its offset, and its unit without any scale."""
        key = (register.unit, *[row.cells.get(role, "") for role in _SCALING_ROLES])
        if key not in self._scalings:  # few rows differ in these cells
            self._scalings[key] = self._scaling(row, register.unit)
        return register.having(**self._scalings[key])

    def _find_whether_factor_divides(self) -> bool:
        header = self._sheet.headers["factor"]
        factors = {row: self._numbers.try_ratio(row.cells["factor"]) for row in self._sheet.rows}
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
            top = abs(self._numbers.try_ratio(ends[1]) or Fraction(0))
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

    def _scaling(self, row: Row, unit: str) -> dict[str, object]:
        scales = set()
        offset = self._given(row, "offset") or Fraction(0)
        for role in SCALE_ROLES:
            if row.cells[role] and cells.is_given(row.cells[role]):
                scales.add(self._scale(role, row.cells[role]))
        may_have_scale = not self._sheet.is_own and not cells.choices(unit)
        if may_have_scale and (split := cells.scaled_unit(unit)):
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
        if not _MIN_SCALE <= abs(scale) <= _MAX_SCALE:
            shown = f", not {row.cells['scale']}" if row.cells["scale"] else ""
            raise ModtwinError(f"the scale must be from 1e-18 to 1e18{shown}")
        if abs(offset) > _MAX_SCALE or 0 < abs(offset) < _MIN_SCALE:
            raise ModtwinError("the offset must be 0, or from 1e-18 to 1e18 in size")
        return {"scale": int_or_float(scale), "offset": int_or_float(offset), "unit": unit}

    def _scale(self, role: str, cell: str) -> Fraction:
        number = self._numbers.ratio(f"the {role}", cell)
        if role == "decimals":
            if number.denominator != 1 or abs(number) > 18:
                raise ModtwinError(f"the decimals must be a whole number up to 18, not {cell}")
            return Fraction(10) ** -int(number)
        divides = role == "divisor" or (role == "factor" and self.factor_divides)
        return 1 / number if divides and number else number

    def _given(self, row: Row, role: str) -> Fraction | None:
        cell = row.cells[role]
        if not cell or not cells.is_given(cell):
            return None
        return self._numbers.read(f"the {role.replace('_', ' ')}", cell)
