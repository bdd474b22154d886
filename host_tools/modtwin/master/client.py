"""Reads and writes registers, and turns every failure into a ModtwinError."""

from collections.abc import Iterable

from modtwin.errors import ModtwinError
from modtwin.maps.register import Register, Value
from modtwin.master import pdu
from modtwin.master.runs import Run, read_in_runs
from modtwin.master.transports import BadReply, Transport

NO_BROADCAST = "nothing answers a broadcast; give --unit from 1 to 247"
_ILLEGAL_FUNCTION = 1


class Refused(ModtwinError):
    """The device has answered with an exception, whose number is `code`."""

    def __init__(self, what: str, code: int) -> None:
        super().__init__(f"the device refused {what}: exception {pdu.show_exception(code)}")
        self.code = code


class Master:
    def __init__(self, transport: Transport, unit: int) -> None:
        if not 0 <= unit <= 255:
            raise ModtwinError(f"--unit must be from 0 to 255, not {unit}")
        self.transport = transport
        self.unit = unit

    def read(self, registers: Iterable[Register]) -> dict[Register, bytes]:
        """Read the registers, and return the raw bytes of each. A bit is returned as a word."""
        return read_in_runs(registers, self._read)

    def write(self, register: Register, value: Value, *, multiple: bool = False) -> None:
        """Write one value, with function 5 or 6 where possible.

        Function 15 or 16 is used if `multiple` is set, the value has several registers, or the
        device answers the single write with exception 01.
        """
        data = register.encode(value)
        if register.table in ("discrete", "input"):
            raise ModtwinError(f"Modbus has no function that writes the {register.table} table")
        if register.table == "coil":
            one, many = (pdu.write_coil(register.address, bool(value), f) for f in (5, 15))
        else:
            one, many = (form(register.address, data) for form in (pdu.write_one, pdu.write_many))
        if register.count == 1 and not multiple:
            try:
                self._write(one, register)
                return
            except Refused as refusal:
                if refusal.code != _ILLEGAL_FUNCTION:
                    raise
        self._write(many, register)

    def request(self, request: bytes, what: str) -> bytes | None:
        """Send a PDU, and return the reply's PDU, or None after a broadcast.

        `what` describes the request in the error message, if the device refuses it.
        """
        try:
            reply = self.transport.exchange(self.unit, request)
        except TimeoutError:
            raise ModtwinError(
                f"no reply from unit {self.unit} at {self.transport.name}; "
                "check --unit, and on a serial line --baud, --format and the wiring"
            ) from None
        except BadReply as problem:
            raise self._bad_reply(str(problem)) from None
        except OSError as error:
            raise ModtwinError(f"lost {self.transport.name}: {error.strerror or error}") from None
        if reply and (code := pdu.exception_code(request, reply)) is not None:
            raise Refused(what, code)
        if reply is not None and reply[:1] != request[:1]:
            raise self._bad_reply("it is for another function")
        return reply

    def close(self) -> None:
        self.transport.close()

    def _write(self, request: bytes, register: Register) -> None:
        reply = self.request(request, f"to write {register.name}")
        if reply is not None and reply != pdu.confirmation(request):
            raise self._bad_reply("it does not confirm the write")

    def _read(self, run: Run) -> bytes:
        first, last = run.registers[0], run.registers[-1]
        what = first.name if first is last else f"{first.name} to {last.name}"
        reply = self.request(pdu.read(run.address, run.quantity, run.function), f"to read {what}")
        if reply is None:
            raise ModtwinError(NO_BROADCAST)
        size = (run.quantity + 7) // 8 if run.is_bits else 2 * run.quantity
        if len(reply) != 2 + size or reply[1] != size:
            raise self._bad_reply(f"it has {len(reply) - 2} bytes of data, not {size}")
        return pdu.words_of_bits(reply[2:], run.quantity) if run.is_bits else reply[2:]

    def _bad_reply(self, problem: str) -> ModtwinError:
        return ModtwinError(f"a bad reply from {self.transport.name}: {problem}")
