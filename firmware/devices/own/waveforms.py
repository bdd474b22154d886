"""Ramps, sines and noise on registers. Each is a function of time, so a long tick costs no more.

They compute with the wire's numbers. Times arrive in microseconds, and are kept in milliseconds.
"""

import math
from binascii import crc32

from compat import TYPE_CHECKING, const
from world.errors import UsageError

if TYPE_CHECKING:
    from typing import Any

    from devices.own.values import Values
    from modbus.image import Image

_NOISE_INTERVAL_US = const(100_000)
_HALF = const(1 << 23)  # of the noise's 24 bits, which a board's floats still hold


class Level:
    """A register's course without its noise. `advance` returns its offset from `number`."""

    ended = True

    def __init__(self, number: "Any") -> None:
        self.number = number

    def advance(self, elapsed_ms: int) -> float:
        return 0


class Ramp(Level):
    def __init__(self, start: "Any", to: "Any", length_ms: int, repeat: int) -> None:
        super().__init__(start)
        self.ended = False
        self._start, self._to, self._length_ms, self._repeat = start, to, length_ms, repeat
        self._ms = 0

    def advance(self, elapsed_ms: int) -> float:
        start, to, length = self._start, self._to, self._length_ms
        ms = self._ms + elapsed_ms
        self._ms = ms = ms % length if self._repeat else min(ms, length)
        self.ended = ms == length
        if isinstance(to, int):  # exact, also for 64 bits
            self.number = start + (2 * (to - start) * ms + length) // (2 * length)
        else:
            self.number = start * (1 - ms / length) + to * (ms / length)
        return 0


class Sine(Level):
    ended = False

    def __init__(self, mean: "Any", amplitude: float, period_ms: int) -> None:
        super().__init__(mean)
        self._amplitude, self._period_ms = amplitude, period_ms
        self._ms = 0

    def advance(self, elapsed_ms: int) -> float:
        self._ms = (self._ms + elapsed_ms) % self._period_ms
        return self._amplitude * math.sin(2 * math.pi * self._ms / self._period_ms)


class Noise:
    """Uniform noise of ±amplitude. A sample is a hash of its number, and so needs no history."""

    def __init__(self, amplitude: float, seed: int, interval_ms: int) -> None:
        self._amplitude, self._seed, self._interval_ms = amplitude, _mix(seed), interval_ms
        self._ms = self._sample = 0
        self._offset = self._draw()

    def advance(self, elapsed_ms: int) -> float:
        self._ms += elapsed_ms
        if self._ms >= self._interval_ms:
            self._sample += self._ms // self._interval_ms
            self._ms %= self._interval_ms
            self._offset = self._draw()
        return self._offset

    def _draw(self) -> float:
        return self._amplitude * (((_mix(self._seed + self._sample) >> 8) - _HALF) / _HALF)


def _mix(number: int) -> int:
    for _ in range(3):
        number = (number ^ number >> 15) * 0x9E3779B1 + 1 & 0xFFFFFFFF
    return number


class Track:
    """The waveform of one register."""

    def __init__(self, level: Level) -> None:
        self.level = level
        self.noise: Noise | None = None


class Waveforms:
    def __init__(self, image: "Image", values: "Values") -> None:
        self.tracks: dict[int, Track] = {}
        self._image, self._values, self._numbers = image, values, values.numbers
        self._moving = -1  # the register whose watchers `_move` is calling
        image.watch(0, self.end, image.map.count)

    def ramp(
        self,
        name: str,
        index: int,
        to: str,
        seconds: int,
        start: str | None = None,
        repeat: int = 0,
    ) -> None:
        track = self._track(name, index)
        first = self._numbers[index] if start is None else self._number(index, "start", start)
        last = self._number(index, "to", to)
        track.level = Ramp(first, last, seconds // 1000, repeat)
        self._start(index, track)

    def sine(
        self, name: str, index: int, amplitude: float, period: int, mean: float | None = None
    ) -> None:
        track, values = self._track(name, index), self._values
        middle = track.level.number if mean is None else values.unscaled(index, mean)
        track.level = Sine(middle, values.steps(index, amplitude), period // 1000)
        self._start(index, track)

    def noise(
        self,
        name: str,
        index: int,
        amplitude: float,
        seed: int = 0,
        interval: int = _NOISE_INTERVAL_US,
    ) -> None:
        track = self._track(name, index)
        seed ^= crc32(name.encode())  # two registers with one seed do not move as one
        noise = Noise(self._values.steps(index, amplitude), seed, interval // 1000)
        track.noise = noise if amplitude else None
        self._start(index, track)

    def end(self, index: int) -> None:
        """End a register's waveform, and keep its value. A write from outside does this too."""
        if index != self._moving:
            self.tracks.pop(index, None)

    def tick(self, elapsed_ms: int) -> None:
        if elapsed_ms and self.tracks:
            for index in sorted(self.tracks):
                if index in self.tracks:  # a watcher may have ended it
                    self._move(index, self.tracks[index], elapsed_ms)

    def _track(self, name: str, index: int) -> Track:
        if self._values.is_text(index):
            raise UsageError(f"{name} is text; only a number can follow a waveform")
        return self.tracks.get(index) or Track(Level(self._numbers[index]))

    def _number(self, index: int, argument: str, value: str) -> "Any":
        try:
            whole = value.endswith(".0") and self._values.is_whole(index)  # as JSON may send it
            return self._values.parse_number(index, value[:-2] if whole else value)
        except ValueError as expected:
            raise UsageError(f"{argument} must be {expected}, not {value!r}") from None

    def _start(self, index: int, track: Track) -> None:
        self.tracks[index] = track
        self._move(index, track, 0)

    def _move(self, index: int, track: Track, elapsed_ms: int) -> None:
        numbers, level = self._numbers, track.level
        offset = level.advance(elapsed_ms) + (track.noise.advance(elapsed_ms) if track.noise else 0)
        if isinstance(level.number, int) and math.isfinite(offset):
            offset = round(offset)  # a float in the sum would cost a long integer its last digits
        if level.ended and not track.noise:
            del self.tracks[index]
        before = numbers[index]
        numbers[index] = self._values.clamp(index, level.number + offset)
        if numbers[index] != before:
            self._moving = index
            try:
                self._image.watchers.notify(index, index + 1)
            finally:
                self._moving = -1
