"""What the soak's good master asks, and what it must hear. None of it comes from the firmware."""

import random
import struct

from tests.support.mixed_requests import MixedRequests, is_reply_to
from tests.support.wires import tcp_frame, write_request

BATCH = 500  # requests that are sent at once

# A register, and how many words from there on, that holds what is written to it.
_SCRATCH = {
    "altosonic-v": ("prover_temperature_input", 2),
    "eilersen-5024g": ("reference_value_low", 2),
    "meter": ("location", 8),
    "mv210-212": ("dns_server1", 4),
    "thyro-p-mc": ("user_parameter0", 15),
}
_READS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}


class WrongReply(AssertionError):
    def __init__(self, request, reply):
        super().__init__(f"{request.hex(' ')} got {reply.hex(' ') if reply else 'no reply'}")


class Script:
    def __init__(self, model):
        self._dice = random.Random(model.name)
        self._registers = model.registers
        self._mixed = MixedRequests(model)
        name, self._words = _SCRATCH[model.name]
        self._scratch = next(r.address for r in model.registers if r.name.endswith(name))
        self.harmless = struct.pack(">BHH", 3, self._scratch, self._words)

    def batch(self):
        """It ends with a write and its read, so its last reply is sure to come."""
        kinds = [self._good_read] * 8 + [self._any] * 2 + [self.write_and_read, self._refused]
        steps = []
        while len(steps) < BATCH - 2:
            steps += self._dice.choice(kinds)()
        return Batch(steps[: BATCH - 2] + self.write_and_read())

    # A step is a request, and its reply's start and size; or None if only its form is known.

    def write_and_read(self):
        words = [
            0x4100 + self._dice.randrange(256) for _ in range(self._words)
        ]  # 8 to 32 as floats
        write = write_request(self._scratch, *words)
        return [(write, write[:5], 5), (self.harmless, b"\3" + write[5:], len(write) - 4)]

    def _good_read(self):
        register = self._dice.choice(self._registers)
        function = _READS[register.table]
        size = 1 if function < 3 else register.size
        request = struct.pack(">BHH", function, register.address, register.count)
        return [(request, bytes([function, size]), 2 + size)]

    def _refused(self):
        no_address, no_function = (b"\3\xff\xf0\0\1", b"\x83\2", 2), (b"\x63\0\0", b"\xe3\1", 2)
        return [self._dice.choice((no_address, no_function))]

    def _any(self):
        return [(self._mixed.draw(self._dice), None, None)]


class Batch:
    def __init__(self, steps):
        self._steps = steps
        self.frames = b"".join(tcp_frame(step[0], 1, at) for at, step in enumerate(steps))

    def check(self, replies):
        """Reads the replies from a file. A transaction id that is left out is a silence."""
        number = -1
        for at, (request, start, size) in enumerate(self._steps):
            if number < at:
                head = replies.read(7)
                assert len(head) == 7, "the connection was closed"
                number, protocol, length, unit = struct.unpack(">HHHB", head)
                reply = replies.read(length - 1)
                assert number >= at, f"reply {number} came out of turn"
                assert (protocol, unit) == (0, 1), f"a reply's header is {head.hex(' ')}"
            if number > at:
                if start or _must_be_answered(request):
                    raise WrongReply(request, None)
            elif start is None:
                if not is_reply_to(request, reply):
                    raise WrongReply(request, reply)
            elif len(reply) != size or not reply.startswith(start):
                raise WrongReply(request, reply)


def _must_be_answered(request):
    """Some devices keep silent if a request's length or byte count is wrong."""
    function, size, count = request[0], len(request), int.from_bytes(request[3:5])
    if function in (15, 16):
        data = (count + 7) // 8 if function == 15 else 2 * count
        return size == 6 + data and request[5] == data
    if function in (20, 21):
        return size > 1 and size == 2 + request[1]
    return (
        size == 5 if 1 <= function <= 6 else 3 <= size <= 253 if function == 8 else function < 0x80
    )
