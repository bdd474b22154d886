"""The parameter channel: PCA, PNU and PVA."""

from compat import const
from devices.eilersen_5024g.dosing import Dosing
from devices.eilersen_5024g.scale import MOST_CELLS, WEIGHT_UNITS, Scale

# Requests
_NO_REQUEST = const(0)
_READ = const(1)
_CHANGE_WORD = const(2)
_CHANGE_DOUBLE_WORD = const(3)

# Responses
_NO_RESPONSE = const(0)
_WORD = const(1)
_DOUBLE_WORD = const(2)
_REFUSED = const(3)
_NOT_SERVICED = const(4)

_ILLEGAL = (_REFUSED, 0)
_OUT_OF_LIMITS = (_REFUSED, 2)

_FINE_LIMIT = const(3)
_COARSE_LIMIT = const(4)
_FIRST_CELL_STATUS = const(20)
_FIRST_CELL_GROSS = const(40)


class Parameters:
    def __init__(self, scale: Scale, dosing: Dosing) -> None:
        self._scale = scale
        self._dosing = dosing
        self._parameters = {
            1: (_DOUBLE_WORD, scale.gross),
            2: (_DOUBLE_WORD, scale.net),
            _FINE_LIMIT: (_DOUBLE_WORD, lambda: dosing.fine_limit),
            _COARSE_LIMIT: (_DOUBLE_WORD, lambda: dosing.coarse_limit),
            6: (_DOUBLE_WORD, lambda: dosing.last_registered),
            7: (_DOUBLE_WORD, lambda: dosing.total_dosed),
            8: (_DOUBLE_WORD, lambda: dosing.weighings),
            10: (_WORD, lambda: WEIGHT_UNITS.index(scale.weight_unit)),
            11: (_WORD, lambda: scale.decimals),
        }
        self.request(_NO_REQUEST, 0, 0)

    def request(self, code: int, number: int, value: int) -> None:
        """Take a request, which stands until the next."""
        self._number = number
        self._fixed: tuple[int, int] | None = None  # a response that does not follow a parameter
        if code == _NO_REQUEST:
            self._fixed = (_NO_RESPONSE, 0)
        elif code in (_CHANGE_WORD, _CHANGE_DOUBLE_WORD):
            self._fixed = self._change(code, number, value)
        elif code != _READ:
            self._fixed = (_NOT_SERVICED, 0)

    def response(self) -> tuple[int, int]:
        """Its code and its value, as of now."""
        return self._fixed or self._read(self._number)

    def _read(self, number: int) -> tuple[int, int]:
        if number in self._parameters:
            size, read = self._parameters[number]
            return size, read()
        if 0 <= number - _FIRST_CELL_STATUS < MOST_CELLS:
            return _WORD, self._scale.cell_status(number - _FIRST_CELL_STATUS + 1)
        if 0 <= number - _FIRST_CELL_GROSS < MOST_CELLS:
            return _DOUBLE_WORD, self._scale.cell_gross(number - _FIRST_CELL_GROSS + 1)
        return _ILLEGAL

    def _change(self, code: int, number: int, value: int) -> tuple[int, int] | None:
        """Returns the refusal, if there is one."""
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
