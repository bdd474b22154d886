"""A host that knows the points by the manual's numbers, such as 2201 and 7501."""

import struct

CYCLE = 0.035
# Each field's start, type and number of points.
FIELDS = {
    1000: ("?", 128),
    2000: ("?", 320),
    3000: ("h", 40),
    5000: ("i", 33),
    6000: ("d", 33),
    7000: ("f", 220),
    7500: ("f", 105),
}
# The secondary inputs, in the manual's order.
INPUTS = (
    "body_temperature",
    "temperature",
    "prover_temperature",
    "densitometer_temperature",
    "pressure",
    "prover_pressure",
    "densitometer_pressure",
    "density",
    "standard_density",
    "viscosity",
)


def span(first, last):
    return list(range(first, last + 1))


def locate(number):
    """A point's type, its registers, and its Modicon-compatible address."""
    start = max(start for start in FIELDS if start < number)
    kind = FIELDS[start][0]
    width = max(1, struct.calcsize(kind) // 2)
    return kind, width, start + (number - start - 1) * width


def messages_in(*words):
    return {16 * at + bit + 1 for at, w in enumerate(words) for bit in range(16) if w >> bit & 1}


class Host:
    def __init__(self, twin, wire):
        self.twin, self.wire = twin, wire
        self.set, self.advance = twin.set, twin.advance

    def read(self, first, last):
        kind, width, address = locate(first)
        count = last - first + 1
        if kind == "?":
            reply = self.wire.ask(struct.pack(">BHH", 1, address, count))
            assert reply[0] == 1
            return [reply[2 + (bit >> 3)] >> (bit & 7) & 1 for bit in range(count)]
        most = 124 // width
        if count > most:
            return self.read(first, first + most - 1) + self.read(first + most, last)
        words = self.wire.read(address, count * width)
        return list(struct.unpack(f">{count}{kind}", struct.pack(f">{len(words)}H", *words)))

    def __getitem__(self, number):
        if isinstance(number, tuple):
            return [self[one] for one in number]
        return self.read(number, number)[0]

    def __setitem__(self, number, value):
        kind, _, address = locate(number)
        if kind == "?":
            request = struct.pack(">BHH", 5, address, 0xFF00 * value)
            assert self.wire.ask(request) == request
        else:
            self.wire.write(address, *struct.unpack(">2H", struct.pack(">f", value)))
        self.advance(0)

    def change(self, enable, save, values):
        """Open a window, write, and save."""
        self[enable] = 1
        for number, value in values.items():
            self[number] = value
        self[save] = 1

    def flags(self, first=1001, last=1128):
        return {first + at for at, on in enumerate(self.read(first, last)) if on}

    def messages(self):
        self.advance(0)
        return messages_in(*self.read(3027, 3030))

    def take_messages(self):
        messages = self.messages()
        self[2066] = 1
        return messages
