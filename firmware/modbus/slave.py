"""From a request to its reply: which slave it is for, and which function it calls."""

from array import array

from compat import TYPE_CHECKING, Buffer, const
from modbus import BROADCAST, MAX_MESSAGE, dialect, registers
from modbus.dialect import Dialect
from modbus.registers import Table

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from modbus.files import Files
    from modbus.identity import Identity
    from modbus.image import Image

    Function = tuple[Callable[[Any, Buffer, int], int], Any]

_WRITES = (5, 6, 15, 16, 21, 22)  # the functions that may be broadcast
_PLAN_HEAD = const(6)
_COUNT_MASK = const(0x3FFF_FFFF)  # beyond it, a board's integers allocate


class Slave:
    """One device, as a master sees it."""

    identity: "Identity"  # a device with function 17 or 43 sets it

    def __init__(
        self,
        image: "Image",
        rules: Dialect,
        device_files: "Files | None",
        make_table: "Callable[[str, int], Table]",
        noticed: "Callable[[int], None]",
    ) -> None:
        """`noticed` gets the reason for each refused request and each dropped frame."""
        self.dialect = rules
        self.data = image.data
        self.noticed = noticed
        self.exceptions = self.dropped = 0
        self.refusal = 0  # the reason for the last
        self._requests = self._ignored = self._seen = 0
        self._plans: list[array[int]] = []
        self._functions = {
            code: _function(code, self, make_table, device_files) for code in rules.functions
        }

    def requests(self) -> int:
        count = self._requests
        for plan in self._plans:
            count = count + plan[0] & _COUNT_MASK
        return count

    def was_polled(self) -> bool:
        """Whether a request has come since the last call, other than one that was ignored."""
        seen, self._seen = self._seen, self.requests() - self._ignored & _COUNT_MASK
        return seen != self._seen

    def read_plan(self, unit_id: int) -> "array[int]":
        """What `kernels.answer_read` must know to answer for this slave, alone on a TCP port."""
        unit_ids = [0, 255] if self.dialect.any_tcp_unit else [unit_id, unit_id]
        plan = array("i", [0] + unit_ids + [self.dialect.max_read_registers, 0, 0])
        self._plans.append(plan)
        self.replan()
        return plan

    def replan(self) -> None:
        """A table's blocks have changed."""
        for plan in self._plans:
            plan[_PLAN_HEAD:] = array("i")
            for code in (3, 4):
                if code in self._functions:
                    plan[1 + code] = len(plan)
                    plan.extend(self._functions[code][1].blocks)

    def answer(self, message: Buffer, size: int) -> int:
        """Carry out the request, and write the reply over it. Returns its size, 0 for none."""
        self._requests = self._requests + 1 & _COUNT_MASK
        function, subject = self._functions.get(message[1], _UNKNOWN)
        size = function(subject, message, size)
        return size if size > 0 else self._refuse(message, size)

    def pass_over(self) -> None:
        """Count a request that is not carried out."""
        self._requests = self._requests + 1 & _COUNT_MASK

    def drop(self, reason: int) -> None:
        self.dropped += 1
        if reason > dialect.OTHER_UNIT:
            self.noticed(reason)

    def _refuse(self, message: Buffer, reason: int) -> int:
        if message[1] & 0x80:
            self.refusal, code = dialect.NOT_A_REQUEST, dialect.SILENCE
        else:
            self.refusal, code = reason, self.dialect.code(reason)
            self.noticed(reason)
        if code == dialect.SILENCE:
            self.dropped += 1
            self._ignored += 1
            return 0
        self.exceptions += 1
        message[1] |= 0x80
        message[2] = code
        return 3


class _Nobody:
    def __init__(self, slaves: list[Slave]) -> None:
        self.refusal = 0
        self._slaves = slaves

    def answer(self, message: Buffer, size: int) -> int:
        self.refusal = dialect.OTHER_UNIT
        for slave in self._slaves:
            slave.drop(self.refusal)
        return 0


class _Everybody(_Nobody):
    def answer(self, message: Buffer, size: int) -> int:
        for slave in self._slaves:
            if message[1] in _WRITES:
                exceptions = slave.exceptions
                slave.answer(bytearray(message), size)  # a copy, since a refusal overwrites it
                slave.exceptions = exceptions  # none is sent
            else:
                self.refusal = dialect.BROADCAST_READ
                slave.drop(self.refusal)
        return 0


class Units:
    """Who answers on one link, for each unit id."""

    def __init__(self, slaves: dict[int, Slave], *, serial: bool) -> None:
        everybody = list(slaves.values())
        alone = not serial and len(everybody) == 1 and everybody[0].dialect.any_tcp_unit
        self._others = everybody[0] if alone else _Nobody(everybody)
        self._by_id: dict[int, Slave | _Nobody] = dict(slaves)
        if serial:
            self._by_id[BROADCAST] = _Everybody(everybody)

    def addressee(self, message: Buffer) -> "Slave | _Nobody":
        return self._by_id.get(message[0], self._others)


def diagnostics(_: None, message: Buffer, size: int) -> int:
    """Function 8. Of its sub-functions there is 0, which returns the request."""
    if not 4 <= size <= MAX_MESSAGE:  # TCP lets a longer one in, which no reply can hold
        return dialect.MALFORMED
    if message[2] or message[3]:
        return dialect.UNKNOWN_FUNCTION
    return size


def _unknown(_: None, message: Buffer, size: int) -> int:
    return dialect.UNKNOWN_FUNCTION


_UNKNOWN: "Function" = (_unknown, None)


def _function(
    code: int, slave: Slave, table: "Callable[[str, int], Table]", device_files: "Files | None"
) -> "Function":
    """A function, and what it works on. One that the device lacks is not even imported."""
    rules = slave.dialect
    if code in (3, 4):
        name = "holding" if code == 3 or rules.one_map else "input"
        return registers.read_registers, table(name, rules.max_read_registers)
    if code == 6:
        return registers.write_register, table("holding", 1)
    if code == 16:
        return registers.write_registers, table("holding", rules.max_write_registers)
    if code == 8:
        return diagnostics, None
    if code in (20, 21):
        from modbus import files

        if code == 21:
            return files.write_file_records, device_files or files.Files()
        return files.read_file_records, (device_files or files.Files(), rules.max_file_records)
    if code > 16:
        from modbus import extras

        return extras.function(code, slave, table)
    from modbus import bits

    function, name, most = {
        1: (bits.read_bits, "coil", rules.max_read_bits),
        2: (bits.read_bits, "coil" if rules.one_map else "discrete", rules.max_read_bits),
        5: (bits.write_coil, "coil", 1),
        15: (bits.write_coils, "coil", rules.max_write_bits),
    }[code]
    return function, table(name, most)
