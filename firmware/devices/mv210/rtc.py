"""The MV210's two clocks: the date, on its battery, and the milliseconds since power-up."""

from compat import const
from core.clock import YEAR_2000
from inputs.channel import wrapped
from modbus.image import Image

_SAVE_AFTER_MS = const(1000)


class RealTimeClock:
    def __init__(self, image: Image, unix_time: int) -> None:
        self._image = image
        self.times_set = self._seconds = self._fraction_ms = 0
        self.set(max(0, unix_time - YEAR_2000))
        self.power_up()
        image.watch("time", lambda _: self.set(image["time"]))
        image.watch("save_time", self._save_written)

    def power_up(self) -> None:
        self._uptime_ms = 0
        self._saving_ms = 0  # for how long "save new time" has been 1

    def tick(self, elapsed_ms: int) -> None:
        image = self._image
        self._uptime_ms = wrapped(self._uptime_ms + elapsed_ms)
        image["uptime_ms"] = self._uptime_ms
        if self._saving_ms < _SAVE_AFTER_MS and image["save_time"]:
            self._saving_ms += elapsed_ms
            if self._saving_ms >= _SAVE_AFTER_MS:
                self.set(image["new_time"])
                elapsed_ms = self._saving_ms - _SAVE_AFTER_MS
        self._fraction_ms += elapsed_ms
        if self._fraction_ms >= 1000:
            image["time"] = self._seconds = wrapped(self._seconds + self._fraction_ms // 1000)
            self._fraction_ms %= 1000

    def set(self, seconds: int) -> None:
        self.times_set += 1
        self._image["time"] = self._seconds = seconds
        self._fraction_ms = 0

    def _save_written(self, _: int) -> None:
        if not self._image["save_time"]:
            self._saving_ms = 0
