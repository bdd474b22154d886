"""The parameter channel: request and response code (PCA), number (PNU) and value (PVA)."""

from compat import const
from devices.eilersen_5024g.dosing import Dosing
from devices.eilersen_5024g.scale import MAX_CELLS, WEIGHT_UNITS, Scale

# Request codes.
_NO_REQUEST = const(0)
_READ = const(1)
_CHANGE_WORD = const(2)
_CHANGE_DOUBLE_WORD = const(3)

# Response codes.
_NO_RESPONSE = const(0)
_WORD = const(1)
_DOUBLE_WORD = const(2)
_REFUSED = const(3)
_NOT_SERVICED = const(4)

# Refusals: the response code, and the error number that goes in PVA.
_ILLEGAL = (_REFUSED, 0)
_OUT_OF_LIMITS = (_REFUSED, 2)

# Parameter numbers.
_GROSS = const(1)
_NET = const(2)
_FINE_LIMIT = const(3)
_COARSE_LIMIT = const(4)
_LAST_REGISTERED = const(6)
_TOTAL_DOSED = const(7)
_WEIGHINGS = const(8)
_WEIGHT_UNIT = const(10)
_DECIMALS = const(11)
_FIRST_CELL_STATUS = const(20)
_FIRST_CELL_GROSS = const(40)


class Parameters:
    def __init__(self, scale: Scale, dosing: Dosing) -> None:
        self._scale = scale
        self._dosing = dosing
        # By number: the response code for its size, and the function that reads it.
        self._parameters = {
            _GROSS: (_DOUBLE_WORD, scale.gross),
            _NET: (_DOUBLE_WORD, scale.net),
            _FINE_LIMIT: (_DOUBLE_WORD, lambda: dosing.fine_limit),
            _COARSE_LIMIT: (_DOUBLE_WORD, lambda: dosing.coarse_limit),
            _LAST_REGISTERED: (_DOUBLE_WORD, lambda: dosing.last_registered),
            _TOTAL_DOSED: (_DOUBLE_WORD, lambda: dosing.total_dosed),
            _WEIGHINGS: (_DOUBLE_WORD, lambda: dosing.weighings),
            _WEIGHT_UNIT: (_WORD, lambda: WEIGHT_UNITS.index(scale.weight_unit)),
            _DECIMALS: (_WORD, lambda: scale.decimals),
        }
        self.request(_NO_REQUEST, 0, 0)

    def request(self, code: int, number: int, value: int) -> None:
        """Handle a request. `response` answers it until the next one comes."""
        self._number = number
        self._fixed_response: tuple[int, int] | None = None  # None: the parameter's value
        if code == _NO_REQUEST:
            self._fixed_response = (_NO_RESPONSE, 0)
        elif code in (_CHANGE_WORD, _CHANGE_DOUBLE_WORD):
            self._fixed_response = self._change(code, number, value)
        elif code != _READ:
            self._fixed_response = (_NOT_SERVICED, 0)

    def response(self) -> tuple[int, int]:
        """Return the current response code and value."""
        return self._fixed_response or self._read(self._number)

    def _read(self, number: int) -> tuple[int, int]:
        if number in self._parameters:
            size, read = self._parameters[number]
            return size, read()
        if 0 <= number - _FIRST_CELL_STATUS < MAX_CELLS:
            return _WORD, self._scale.cell_status(number - _FIRST_CELL_STATUS + 1)
        if 0 <= number - _FIRST_CELL_GROSS < MAX_CELLS:
            return _DOUBLE_WORD, self._scale.cell_gross(number - _FIRST_CELL_GROSS + 1)
        return _ILLEGAL

    def _change(self, code: int, number: int, value: int) -> tuple[int, int] | None:
        """Change the fine or coarse limit. Return the refusal, or None if it was accepted."""
        if code != _CHANGE_DOUBLE_WORD or number not in (_FINE_LIMIT, _COARSE_LIMIT):
            return _ILLEGAL
        if not 0 <= value <= self._scale.weight(self._scale.capacity):
            return _OUT_OF_LIMITS
        if number == _FINE_LIMIT:
            self._dosing.fine_limit = value
        else:
            self._dosing.coarse_limit = value
        self._dosing.check_limits()
        return None
