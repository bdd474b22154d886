"""The faults that look into a request: `start=` and `quantity=`, and short, drip and stale."""

from compat import TYPE_CHECKING, Buffer, const
from tap.faults import Fault

if TYPE_CHECKING:
    from links.interface import Peer
    from modbus.slave import Slave
    from tap.interface import Twin
    from tap.tap import Tap

_READS = (1, 2, 3, 4, 23)
_WITH_QUANTITY = (1, 2, 3, 4, 15, 16, 23)
_OF_ONE_ADDRESS = (5, 6, 22)
_READ_SIZE = const(6)  # of a read request
_MAX_KEPT_REPLIES = const(32)


class SpanFault(Fault):
    """A fault that can ask for a request's first address and quantity. 23's are its read's."""

    functions: tuple[int, ...] = ()  # the only ones that it applies to, if any are given

    def trigger(self, link_kind: str, message: Buffer, size: int) -> bool:
        if self.functions and (message[1] not in self.functions or size < _READ_SIZE):
            return False
        for name, found in zip(("start", "quantity"), _span(message, size)):
            if self.arguments.get(name, found) != found:
                return False
        return super().trigger(link_kind, message, size)


class Short(SpanFault):
    """A well-formed reply with one value too few. Bits come in bytes, so they lose a byte."""

    functions = _WITH_QUANTITY

    def answer(self, slave: "Slave", message: Buffer, size: int) -> int:
        function, (_, quantity) = message[1], _span(message, size)
        size = slave.answer(message, size)
        if not size or message[1] != function or not quantity:
            return size
        if function not in _READS:
            message[4], message[5] = divmod(quantity - 1, 256)
            return size
        missing = 1 if function < 3 else message[2] // quantity
        message[2] -= missing
        return size - missing


class Drip(SpanFault):
    """The reply, byte by byte."""

    def on_armed(self, tap: "Tap", twin: "Twin") -> None:
        from tap.timing import timer_of

        timer_of(tap)

    def reply_parts(self, peer: "Peer", size: int) -> list[tuple[int, bytes]]:
        ((pause_us, reply),) = super().reply_parts(peer, size)
        return [(at and pause_us, reply[at : at + 1]) for at in range(len(reply))]


class Stale(SpanFault):
    """Reads get the values from when it was armed. The device goes on, and writes still act."""

    functions = _READS

    def on_armed(self, tap: "Tap", twin: "Twin") -> None:
        self._live = twin.device.image.data
        self._frozen, self._spare = bytes(self._live), bytearray(len(self._live))
        # A behaviour file can work a value out at each read, so the first replies are kept too.
        self._replies: dict[bytes, bytes] = {}

    def answer(self, slave: "Slave", message: Buffer, size: int) -> int:
        if message[1] == 23:
            return self._write_and_read(slave, message, size)
        request = bytes(message[:size])
        reply = self._replies.get(request)
        if reply:
            slave.count_request()
            message[: len(reply)] = reply
            return len(reply)
        size = self._read_frozen(slave, message, size, True)
        if size and message[1] < 0x80 and len(self._replies) < _MAX_KEPT_REPLIES:
            self._replies[request] = bytes(message[:size])
        return size

    def _write_and_read(self, slave: "Slave", message: Buffer, size: int) -> int:
        read = bytearray(message)
        size = slave.answer(message, size)
        if size and message[1] == 23 and 3 in slave.dialect.functions:
            read[1] = 3
            if self._read_frozen(slave, read, _READ_SIZE, False) == size:
                message[2:size] = read[2:size]
        return size

    def _read_frozen(self, slave: "Slave", message: Buffer, size: int, is_counted: bool) -> int:
        """Answer a read while the image holds the frozen values."""
        self._spare[:] = self._live
        self._live[:] = self._frozen
        try:
            if is_counted:
                return slave.answer(message, size)
            handler, subject = slave.function(message[1])
            return handler(subject, message, size)
        finally:
            self._live[:] = self._spare


CLASSES: "dict[str, type[Fault]]" = {"short": Short, "drip": Drip, "stale": Stale}


def _span(message: Buffer, size: int) -> tuple[int, int]:
    """Return the request's first address and its quantity, or -1 for both if it has none."""
    function = message[1]
    if size < _READ_SIZE or function not in _WITH_QUANTITY + _OF_ONE_ADDRESS:
        return -1, -1
    quantity = 1 if function in _OF_ONE_ADDRESS else message[4] << 8 | message[5]
    return message[2] << 8 | message[3], quantity
