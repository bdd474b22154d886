"""Dispatches a request: to a slave by its unit id, and there to a function by its code."""

from array import array

from compat import TYPE_CHECKING, Buffer, const
from modbus import BROADCAST, dialect
from modbus.functions import BROADCAST_FUNCTIONS, UNKNOWN, make_function

if TYPE_CHECKING:
    from collections.abc import Callable

    from modbus.files import Files
    from modbus.functions import Function, MakeTable
    from modbus.identity import Identity
    from modbus.image import Image

_COUNT_MASK = const(0x3FFF_FFFF)  # beyond it, a board's integers allocate

# The words of a read plan, which `kernels.answer_read` describes.
_PLAN_ANSWERS = const(0)
_PLAN_FUNCTION_3 = const(4)
_PLAN_BLOCKS = const(6)

NO_READ_PLAN = array("i", [0] * _PLAN_BLOCKS)  # it has no table, so the kernel answers nothing


class Slave:
    """One device, as a master sees it."""

    identity: "Identity"  # a device with function 17 or 43 sets it

    def __init__(
        self,
        image: "Image",
        rules: dialect.Dialect,
        files: "Files | None",
        make_table: "MakeTable",
        noticed: "Callable[[int], None]",
    ) -> None:
        """`noticed` is called with the reason for each refused request and each dropped frame."""
        self.dialect = rules
        self.data = image.data
        self.noticed = noticed
        self.exceptions = self.dropped = 0
        self.last_refusal = 0
        self._requests = self._ignored = self._requests_at_last_check = 0
        self._plans: list[array[int]] = []
        self._functions = {
            code: make_function(code, rules, make_table, files, self) for code in rules.functions
        }

    def function(self, code: int) -> "Function":
        return self._functions[code]

    def set_function(self, code: int, function: "Function") -> None:
        """Add or replace a function, before any link is opened."""
        self._functions[code] = function

    def requests(self) -> int:
        """Return the number of requests so far, modulo 2³⁰."""
        count = self._requests
        for plan in self._plans:
            count = count + plan[_PLAN_ANSWERS] & _COUNT_MASK
        return count

    def was_polled(self) -> bool:
        """Return whether a request has come since the last call. An ignored one does not count."""
        before = self._requests_at_last_check
        self._requests_at_last_check = self.requests() - self._ignored & _COUNT_MASK
        return before != self._requests_at_last_check

    def read_plan(self, unit_id: int) -> "array[int]":
        """Return what `kernels.answer_read` needs to answer for this slave, alone on a TCP port."""
        unit_ids = [0, 255] if self.dialect.any_tcp_unit else [unit_id, unit_id]
        plan = array("i", [0] + unit_ids + [self.dialect.max_read_registers, 0, 0])
        self._plans.append(plan)
        self.update_read_plans()
        return plan

    def update_read_plans(self) -> None:
        """Copy the tables' blocks into the plans. Call it whenever they have changed."""
        for plan in self._plans:
            plan[_PLAN_BLOCKS:] = array("i")
            for code in (3, 4):
                if code in self._functions:
                    _, table = self._functions[code]
                    if hasattr(table, "blocks"):  # a behaviour file may answer the function itself
                        plan[_PLAN_FUNCTION_3 + code - 3] = len(plan)
                        plan.extend(table.blocks)

    def answer(self, message: Buffer, size: int) -> int:
        """Carry out the request, and write the reply over it. Return its size, or 0 for none."""
        self._requests = self._requests + 1 & _COUNT_MASK
        handler, subject = self._functions.get(message[1], UNKNOWN)
        size = handler(subject, message, size)
        return size if size > 0 else self._refuse(message, size)

    def count_request(self) -> None:
        """Count a request that is not carried out."""
        self._requests = self._requests + 1 & _COUNT_MASK

    def count_dropped(self, reason: int) -> None:
        self.dropped += 1
        if reason > dialect.OTHER_UNIT:
            self.noticed(reason)

    def _refuse(self, message: Buffer, reason: int) -> int:
        if message[1] & 0x80:
            self.last_refusal, code = dialect.NOT_A_REQUEST, dialect.SILENCE
        else:
            self.last_refusal, code = reason, self.dialect.code(reason)
            self.noticed(reason)
        if code == dialect.SILENCE:
            self.dropped += 1
            self._ignored += 1
            return 0
        self.exceptions += 1
        message[1] |= 0x80
        message[2] = code
        return 3


class _NoSlave:
    """Takes the requests for a unit id that no slave on the link has."""

    def __init__(self, slaves: list[Slave]) -> None:
        self.last_refusal = 0
        self._slaves = slaves

    def answer(self, message: Buffer, size: int) -> int:
        self.last_refusal = dialect.OTHER_UNIT
        for slave in self._slaves:
            slave.count_dropped(self.last_refusal)
        return 0


class _Broadcast(_NoSlave):
    """Gives a write to every slave on the link, and replies nothing."""

    def answer(self, message: Buffer, size: int) -> int:
        for slave in self._slaves:
            if message[1] in BROADCAST_FUNCTIONS:
                exceptions = slave.exceptions
                slave.answer(bytearray(message), size)  # a copy, since a refusal overwrites it
                slave.exceptions = exceptions  # none is sent
            else:
                self.last_refusal = dialect.BROADCAST_READ
                slave.count_dropped(self.last_refusal)
        return 0


class Units:
    """The slaves on one link, by unit id. On a `serial` link, unit 0 is a broadcast."""

    def __init__(self, slaves: dict[int, Slave], *, serial: bool) -> None:
        self.is_serial = serial
        every = list(slaves.values())
        takes_any_id = not serial and len(every) == 1 and every[0].dialect.any_tcp_unit
        self._default = every[0] if takes_any_id else _NoSlave(every)
        self._by_id: dict[int, Slave | _NoSlave] = dict(slaves)
        if serial:
            self._by_id[BROADCAST] = _Broadcast(every)

    def slave_for(self, message: Buffer) -> "Slave | _NoSlave":
        return self._by_id.get(message[0], self._default)
