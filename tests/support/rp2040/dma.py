"""Corrects the DMA controller."""

from rp2040py.peripherals.dma import (
    BUSY,
    CHAN_ABORT,
    MULTI_CHAN_TRIGGER,
    RPDMA,
    TREQ,
    RPDMAChannel,
)


class Channel(RPDMAChannel):
    def transfer(self):
        """Moves a word only if it is still wanted: the request may have gone since it was due."""
        request = self._treq_value
        if self._ctrl & BUSY and (request >= TREQ.TIMER0 or self.dma.dreq.get(request)):
            super().transfer()

    def reset(self):
        self.abort()
        self._read_addr = self._write_addr = self._trans_count = self._trans_count_reload = 0
        super().reset()

    def finish(self):
        """Ends the transfer, for a model that has moved the rest of the data by itself."""
        self._trans_count = 0
        self.abort()


class Dma(RPDMA):
    def read_uint32(self, offset):
        if offset in (CHAN_ABORT, MULTI_CHAN_TRIGGER):
            return 0  # both act at once
        return super().read_uint32(offset)

    def channel_paced_by(self, request):
        waiting = (each for each in self.channels if each._treq_value == request and each.active)
        return next(waiting, None)


def correct_dma(mcu):
    mcu.dma.__class__ = Dma
    for channel in mcu.dma.channels:
        channel.__class__ = Channel
        channel.transfer_alarm = mcu.clock.create_alarm(channel.transfer)
