"""The PL011 UARTs with their timing, which rp2040py lacks, and the far end of each line.

There are no parity or framing errors: the far end always speaks as the firmware has set.
"""

from collections import deque

from rp2040py.peripherals.reset import RESET, RESET_UART0, RESET_UART1
from rp2040py.peripherals.uart import RPUART, UARTDR, UARTFR

ADDRESSES = (0x40034, 0x40038)
RESET_BITS = (RESET_UART0, RESET_UART1)
RECEIVE_STATUS, FIFO_LEVELS, DMA_CONTROL = 0x04, 0x34, 0x48
RECEIVE_INTERRUPT, TRANSMIT_INTERRUPT, TIMEOUT_INTERRUPT = 0x10, 0x20, 0x40
PARITY, EVEN_PARITY, TWO_STOP_BITS = 0x02, 0x04, 0x08
TRIGGER_LEVELS = (4, 8, 16, 24, 28)
TIMEOUT_BITS = 32
PERIPHERAL_CLOCK_CONTROL = 0x40008048
FROM_USB_PLL = 2
USUAL_BAUDS = (1200, 2400, 4800, 9600, 14400, 19200, 28800, 38400, 57600, 115200, 230400)


class Pl011(RPUART):
    def __init__(self, stock):
        super().__init__(stock.rp2040, stock.name, stock.irq, stock.dreq)
        self._timeout = self.rp2040.clock.create_alarm(self._time_out)
        self._stop_bit = self.rp2040.clock.create_alarm(self._end_character)
        self._tx_fifo = deque()
        self.overruns = 0
        self.reset()

    def reset(self):
        super().reset()
        self._fifo_levels = 0x12
        self._shifting = None
        self._tx_fifo.clear()
        self._timeout.cancel()
        self._stop_bit.cancel()

    @property
    def bit_ns(self):
        source = self.rp2040.read_uint32(PERIPHERAL_CLOCK_CONTROL) >> 5 & 7
        return 16e9 * self.baud_divider / (48e6 if source == FROM_USB_PLL else 125e6)

    @property
    def parity(self):
        control = self._line_ctrl_register
        return "N" if not control & PARITY else "E" if control & EVEN_PARITY else "O"

    @property
    def stop_bits(self):
        return 2 if self._line_ctrl_register & TWO_STOP_BITS else 1

    @property
    def character_ns(self):
        return (1 + self.word_length + (self.parity != "N") + self.stop_bits) * self.bit_ns

    @property
    def _depth(self):
        return 32 if self.fifos_enabled else 1

    @property
    def _receive_level(self):
        return TRIGGER_LEVELS[self._fifo_levels >> 3 & 7] if self.fifos_enabled else 1

    @property
    def _transmit_level(self):
        return TRIGGER_LEVELS[self._fifo_levels & 7] if self.fifos_enabled else 0

    @property
    def flags(self):
        received, waiting, depth = self.rx_fifo.item_count, len(self._tx_fifo), self._depth
        return (
            (waiting == 0) << 7
            | (received >= depth) << 6
            | (waiting >= depth) << 5
            | (received == 0) << 4
            | (self._shifting is not None) << 3
        )

    def check_interrupts(self):
        self.rp2040.set_interrupt(self.irq, bool(self._interrupt_status & self._interrupt_mask))

    def read_uint32(self, offset):
        if offset == UARTFR:
            return self.flags
        if offset == UARTDR:
            return self._take_byte()
        if offset == FIFO_LEVELS:
            return self._fifo_levels
        if offset in (RECEIVE_STATUS, DMA_CONTROL):
            return 0
        return super().read_uint32(offset)

    def write_uint32(self, offset, value):
        if offset == FIFO_LEVELS:
            self._fifo_levels = value
        elif offset != UARTDR:
            super().write_uint32(offset, value)
        elif len(self._tx_fifo) < self._depth:
            self._tx_fifo.append(value & (1 << self.word_length) - 1)
            if len(self._tx_fifo) > self._transmit_level:
                self._interrupt_status &= ~TRANSMIT_INTERRUPT
                self.check_interrupts()
            if self._shifting is None:
                self._start_character()

    def feed_byte(self, value):
        if not (self.enabled and self.rx_enabled):
            return
        if self.rx_fifo.item_count < self._depth:
            self.rx_fifo.push(value & (1 << self.word_length) - 1)
        else:
            self.overruns += 1
        if self.rx_fifo.item_count >= self._receive_level:
            self._raise(RECEIVE_INTERRUPT)
        self._timeout.schedule(TIMEOUT_BITS * self.bit_ns)

    def _take_byte(self):
        value = self.rx_fifo.pull()
        if self.rx_fifo.item_count < self._receive_level:
            self._interrupt_status &= ~RECEIVE_INTERRUPT
        if self.rx_fifo.empty:
            self._interrupt_status &= ~TIMEOUT_INTERRUPT
        self.check_interrupts()
        return value

    def _raise(self, interrupt):
        self._interrupt_status |= interrupt
        self.check_interrupts()

    def _time_out(self):
        if not self.rx_fifo.empty:
            self._raise(TIMEOUT_INTERRUPT)

    def _start_character(self):
        self._shifting = self._tx_fifo.popleft()
        self._stop_bit.schedule(self.character_ns)
        if len(self._tx_fifo) == self._transmit_level:
            self._raise(TRANSMIT_INTERRUPT)

    def _end_character(self):
        value, self._shifting = self._shifting, None
        self.on_byte(value)
        if self._tx_fifo:
            self._start_character()


class Line:
    """The far end of a UART."""

    def __init__(self, uart):
        self.received = []  # (end of the stop bit, byte)
        self.loopback = False  # whether the chip hears itself
        self._uart = uart
        self._clock = uart.rp2040.clock
        self._free_at_us = 0
        uart.on_byte = self._hear

    @property
    def character_us(self):
        self._require_setup()
        return self._uart.character_ns / 1000

    @property
    def baud(self):
        """The usual rate that the divider comes within 1 % of, or else its exact rate."""
        self._require_setup()
        exact = 1e9 / self._uart.bit_ns
        return next((each for each in USUAL_BAUDS if abs(exact / each - 1) < 0.01), round(exact))

    @property
    def format(self):
        return f"{self._uart.word_length}{self._uart.parity}{self._uart.stop_bits}"

    @property
    def overruns(self):
        """How many bytes met a full receive FIFO."""
        return self._uart.overruns

    def send(self, data, start_us=None):
        """Starts at `start_us`, or once the line is free. Returns when the last stop bit ends."""
        now_us, character_us = self._clock.nanos / 1000, self.character_us
        end_us = max(now_us, self._free_at_us if start_us is None else start_us)
        for value in data:
            end_us += character_us
            alarm = self._clock.create_alarm(lambda value=value: self._uart.feed_byte(value))
            alarm.schedule((end_us - now_us) * 1000)
        self._free_at_us = max(self._free_at_us, end_us)
        return end_us

    def _require_setup(self):
        if not self._uart.baud_divider:
            raise RuntimeError(f"the firmware has not set up {self._uart.name}")

    def _hear(self, value):
        self.received.append((self._clock.nanos / 1000, value))
        if self.loopback:
            self._uart.feed_byte(value)


def install_uarts(mcu):
    """Replaces both UARTs, and returns their lines."""
    for number, address in enumerate(ADDRESSES):
        mcu.uart[number] = mcu.peripherals[address] = Pl011(mcu.uart[number])
    write_resets = mcu.resets.write_uint32

    def reset_uarts(offset, value):
        write_resets(offset, value)
        for uart, bit in zip(mcu.uart, RESET_BITS, strict=True):
            if offset == RESET and value & bit:
                uart.reset()

    mcu.resets.write_uint32 = reset_uarts
    return [Line(uart) for uart in mcu.uart]
