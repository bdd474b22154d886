"""The types that describe a device's checks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from modtwin.check.probe import Probe

# A test passes by returning. Text that it returns is shown, as what it found out.
Test = Callable[[Probe], str | None]

GROUNDS = {
    "M": "the manual",
    "F": "field evidence",
    "A": "an assumption",
    "S": "the Modbus specification",
}
TCP, SERIAL = "tcp", "serial"


@dataclass(frozen=True)
class Check:
    """One documented behaviour, the source that documents it, and the test for it."""

    ground: str  # of GROUNDS, as in "M" or "M, A"
    behaviour: str
    test: Test
    only: str | None = None  # TCP, which includes UDP and TLS, or SERIAL


@dataclass(frozen=True)
class Suite:
    """A device's checks, in the order in which they run."""

    ping: bytes  # a read that the device answers
    # Nothing is written unless these pass: on another device, the same address may start a motor.
    identity: Sequence[Check]
    reads: Sequence[Check]
    writes: Sequence[Check]
    remark: str = ""  # tells the user of any lasting effect that even the reads have
