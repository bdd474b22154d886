"""Reading registers in as few requests as their addresses allow."""

from collections.abc import Callable, Iterable, Iterator

from modtwin.maps.own.notes import Notes
from modtwin.maps.register import BIT_TABLES, Register
from modtwin.master.pdu import MAX_READ_REGISTERS, READ_FUNCTIONS

_MAX_PER_READ = 120  # under the specification's 125, which not every device reaches

Limits = tuple[int, int]  # the most registers, and the most bits, in one request
USUAL_LIMITS = (_MAX_PER_READ, _MAX_PER_READ)


class Run:
    """The registers that are read together. They may overlap, as bit fields do."""

    def __init__(self, registers: list[Register]) -> None:
        self.registers = registers
        self.table = registers[0].table
        self.function = READ_FUNCTIONS[self.table]
        self.is_bits = self.table in BIT_TABLES
        self.address = registers[0].address
        self.quantity = max(r.address + r.count for r in registers) - self.address

    def requests(self, limit: int) -> Iterator[tuple[int, int]]:
        """Yield an address and a quantity: once, unless one value is longer than the limit."""
        end = self.address + self.quantity
        step = limit if limit < _MAX_PER_READ else MAX_READ_REGISTERS
        for address in range(self.address, end, step):
            yield address, min(step, end - address)

    def split(self, data: bytes) -> dict[Register, bytes]:
        """Return each register's part of the run's bytes, which have a word for each bit."""
        starts = (2 * (register.address - self.address) for register in self.registers)
        return {r: data[at : at + r.size] for r, at in zip(self.registers, starts, strict=True)}


def read_limits(notes: Notes) -> Limits:
    registers, bits = notes.max_read_registers, notes.max_read_bits
    return min(registers or _MAX_PER_READ, _MAX_PER_READ), min(bits or _MAX_PER_READ, _MAX_PER_READ)


def read_in_runs(
    registers: Iterable[Register], read: Callable[[Run], bytes], limits: Limits = USUAL_LIMITS
) -> dict[Register, bytes]:
    """Read the registers in runs, and return the bytes of each register.

    `read` returns the bytes of one run, with a word for each bit.
    """
    found: dict[Register, bytes] = {}
    for run in runs_of(registers, limits):
        found |= run.split(read(run))
    return found


def runs_of(registers: Iterable[Register], limits: Limits) -> Iterator[Run]:
    """Group adjacent registers. A gap ends a group, since a device may refuse to read it."""
    run: list[Register] = []
    for register in sorted(registers, key=lambda register: (register.table, register.address)):
        limit = limits[register.table in BIT_TABLES]
        if run and (
            register.table != run[-1].table
            or register.address > run[-1].address + run[-1].count
            or register.address + register.count - run[0].address > limit
        ):
            yield Run(run)
            run = []
        run.append(register)
    if run:
        yield Run(run)
