"""Turns a fuzzer's bytes into choices, so that a small change to them makes a small change."""


class Dice:
    """It has the methods of `random.Random` that we use. Past its end, all bytes are 0."""

    def __init__(self, data):
        self._data, self._at = data, 0

    def __bool__(self):
        return self._at < len(self._data)

    def randbytes(self, count):
        self._at += count
        return self._data[self._at - count : self._at].ljust(count, b"\0")

    def randrange(self, end):
        return int.from_bytes(self.randbytes(1 if end <= 256 else 2)) % end

    def choice(self, options):
        return options[self.randrange(len(options))]

    def rest(self):
        return self.randbytes(max(0, len(self._data) - self._at))
