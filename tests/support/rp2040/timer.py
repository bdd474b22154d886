"""Corrects the microsecond timer, whose alarms rp2040py fires up to a microsecond early."""

from rp2040py.peripherals.timer import ALARM0, ALARM_REGS, TIMERAWH, TIMERAWL, RPTimer

WORD = 0xFFFFFFFF


class Timer(RPTimer):
    on_read = None  # called whenever the low word of the time is read

    def read_uint32(self, offset):
        # MicroPython reads these two more than all other registers together.
        if offset == TIMERAWL:
            if self.on_read:
                self.on_read()
            return int(self.clock.nanos - self._epoch_nanos) // 1000 & WORD
        if offset == TIMERAWH:
            return int(self.clock.nanos - self._epoch_nanos) // 1000 >> 32
        return super().read_uint32(offset)

    def write_uint32(self, offset, value):
        if offset not in ALARM_REGS:
            super().write_uint32(offset, value)
            return
        now_us, fraction_ns = divmod(int(self.clock.nanos - self._epoch_nanos), 1000)
        alarm = self.alarms[(offset - ALARM0) // 4]
        alarm.armed = True
        alarm.target_micros = value
        alarm.clock_alarm.schedule(max(0, ((value - now_us) & WORD) * 1000 - fraction_ns))


def correct_timer(mcu):
    mcu.timer.__class__ = Timer
