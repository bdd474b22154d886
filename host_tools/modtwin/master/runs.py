"""Reading registers in as few requests as their addresses allow."""

from collections.abc import Callable, Iterable, Iterator

from modtwin.maps.register import BIT_TABLES, Register
from modtwin.master.pdu import READ_FUNCTIONS

_MAX_PER_READ = 120  # under the specification's 125, which not every device reaches


class Run:
    """The registers that one request reads. They may overlap, if a user names them so."""

    def __init__(self, registers: list[Register]) -> None:
        self.registers = registers
        self.function = READ_FUNCTIONS[registers[0].table]
        self.is_bits = registers[0].table in BIT_TABLES
        self.address = registers[0].address
        self.quantity = max(r.address + r.count for r in registers) - self.address


def read_in_runs(
    registers: Iterable[Register], read: Callable[[Run], bytes]
) -> dict[Register, bytes]:
    """Read the registers in runs, and return the bytes of each register.

    `read` returns the bytes of one run, with a word for each bit.
    """
    found = {}
    for run in map(Run, _neighbours(registers)):
        data = read(run)
        for register in run.registers:
            start = 2 * (register.address - run.address)
            found[register] = data[start : start + register.size]
    return found


def _neighbours(registers: Iterable[Register]) -> Iterator[list[Register]]:
    """Group adjacent registers. A gap ends a group, since a device may refuse to read it."""
    run: list[Register] = []
    for register in sorted(registers, key=lambda register: (register.table, register.address)):
        if run and (
            register.table != run[-1].table
            or register.address > run[-1].address + run[-1].count
            or register.address + register.count - run[0].address > _MAX_PER_READ
        ):
            yield run
            run = []
        run.append(register)
    if run:
        yield run
