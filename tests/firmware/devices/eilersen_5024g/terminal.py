"""A master's view of the 5024G, with the manual's numbers."""

ZERO, TARE, START, STOP, REGISTER = (1 << bit for bit in range(5))
(
    CANNOT_WEIGH,
    ZERO_OK,
    ZERO_NOT_POSSIBLE,
    TARE_OK,
    TARE_NOT_POSSIBLE,
    START_OK,
    START_NOT_POSSIBLE,
    STOP_OK,
    STOP_NOT_POSSIBLE,
    REGISTER_OK,
    REGISTER_NOT_POSSIBLE,
    FINE,
    COARSE,
    _,
    READY,
    ALWAYS_ON,
) = (1 << bit for bit in range(16))
ANSWERS = 0x07FE
YEAR = 365 * 86400


def signed(value):
    return value - (value >> 31 << 32)


class Terminal:
    def __init__(self, twin, wire):
        self.twin, self.wire = twin, wire

    def request(self, code, number, value=0):
        self.wire.write(0, code, number, value & 0xFFFF, value >> 16 & 0xFFFF)
        assert self.wire.read(8) == [number]
        return self.response()

    def response(self):
        return self.wire.read(7)[0], signed(self.wire.read_long(9))

    def parameters(self, *numbers):
        return [self.request(1, number)[1] for number in numbers]

    def actual(self, selector):
        self.wire.write(0, selector << 8)
        return signed(self.wire.read_long(12))

    def gross(self):
        return self.actual(1)

    def net(self):
        return self.actual(2)

    def status(self):
        """Without the bit that is always on."""
        (word,) = self.wire.read(11)
        assert word & ALWAYS_ON
        return word ^ ALWAYS_ON

    def command(self, bits):
        self.wire.write(4, bits)
        answer = self.status() & ANSWERS
        self.wire.write(4, 0)
        return answer

    def dose(self, fine=250, coarse=200):
        assert self.request(3, 3, fine) == (2, fine)
        assert self.request(3, 4, coarse) == (2, coarse)
        assert self.command(START) == START_OK
