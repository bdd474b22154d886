"""The W5500 on SPI0: socket 0 in MACRAW mode, which is all that MicroPython's driver uses."""

from collections import deque

from rp2040py.peripherals.spi import RNE, RPSPI, SSPDR, SSPSR, TFE, TNF

SPI0 = 0x4003C
CHIP_SELECT_PIN, INTERRUPT_PIN = 17, 21
BUFFER_SIZE = 16384
SHORTEST_FRAME = 60
WRITE = 0x04  # in the control byte

COMMON, SOCKET, TRANSMIT_BUFFER, RECEIVE_BUFFER = range(4)  # blocks
MODE, PHY_CONFIGURATION, VERSION = 0x00, 0x2E, 0x39  # common registers
COMMAND, INTERRUPTS, STATUS, INTERRUPT_MASK = 0x01, 0x02, 0x03, 0x2C  # socket registers
TRANSMIT_FREE, TRANSMIT_READ, TRANSMIT_WRITE = 0x20, 0x22, 0x24
RECEIVED_SIZE, RECEIVE_READ = 0x26, 0x28

OPEN, CLOSE, SEND, RECEIVE = 0x01, 0x10, 0x20, 0x40  # commands
RECEIVED, SENT = 0x04, 0x10  # interrupts
MACRAW = 0x42
FULL_DUPLEX_100 = 0xBE  # bit 0 is the link


class QuickSpi(RPSPI):
    """Exchanges a byte at once, at a fraction of the stock model's cost."""

    def __init__(self, stock, exchange):
        super().__init__(stock.rp2040, stock.name, stock.irq, stock.dreq)
        self._exchange = exchange
        self._replies = deque()

    def reset(self):
        super().reset()
        self._replies.clear()

    def read_uint32(self, offset):
        if offset == SSPSR:
            return TFE | TNF | RNE if self._replies else TFE | TNF
        if offset != SSPDR:
            return super().read_uint32(offset)
        if len(self._replies) <= 1:
            self.rp2040.dma.clear_dreq(self.dreq.rx)
        return self._replies.popleft() if self._replies else 0

    def write_uint32_atomic(self, offset, value, alias):
        if offset == SSPDR:
            self._replies.append(self._exchange(value & 0xFF))
            self.rp2040.dma.set_dreq(self.dreq.rx)
        else:
            super().write_uint32_atomic(offset, value, alias)


class W5500:
    def __init__(self, mcu, pins, _pio, network):
        self._pins = pins
        self._network = network
        self._header = []
        mcu.spi[0] = mcu.peripherals[SPI0] = QuickSpi(mcu.spi[0], self._exchange)
        mcu.gpio[CHIP_SELECT_PIN].add_listener(lambda new, old: self._header.clear())

    def reset(self):
        self._blocks = [bytearray(BUFFER_SIZE) for _ in range(32)]
        self._socket = self._blocks[SOCKET]
        self._receive_write = 0
        self._blocks[COMMON][VERSION] = 4
        self.link_changed()
        self._update_interrupt()

    def link_changed(self):
        self._blocks[COMMON][PHY_CONFIGURATION] = FULL_DUPLEX_100 | bool(self._network.link_up)

    def to_guest(self, frame):
        frame = frame.ljust(SHORTEST_FRAME, b"\0")
        record = (len(frame) + 2).to_bytes(2, "big") + frame
        size = self._word(RECEIVED_SIZE) + len(record)
        if self._socket[STATUS] != MACRAW or size > BUFFER_SIZE:
            return
        for place, value in enumerate(record, self._receive_write):
            self._blocks[RECEIVE_BUFFER][place % BUFFER_SIZE] = value
        self._receive_write += len(record)
        self._set_word(RECEIVED_SIZE, size)
        self._socket[INTERRUPTS] |= RECEIVED
        self._update_interrupt()

    def _exchange(self, value):
        header = self._header
        if len(header) < 3:
            header.append(value)
            return 0
        address, block = (header[0] << 8 | header[1]) % BUFFER_SIZE, header[2] >> 3
        header[0], header[1] = divmod(address + 1, 256)
        if header[2] & WRITE:
            self._write(block, address, value)
            return 0
        return self._blocks[block][address]

    def _write(self, block, address, value):
        if block % 4 == SOCKET and address == COMMAND:
            if block == SOCKET:
                self._obey(value)
        elif block == SOCKET and address == INTERRUPTS:
            self._socket[INTERRUPTS] &= ~value
            self._update_interrupt()
        elif block != COMMON or address not in (MODE, PHY_CONFIGURATION, VERSION):
            self._blocks[block][address] = value

    def _obey(self, command):
        if command == OPEN:
            self._socket[STATUS] = MACRAW
            self._socket[TRANSMIT_FREE:INTERRUPT_MASK] = bytes(INTERRUPT_MASK - TRANSMIT_FREE)
            self._set_word(TRANSMIT_FREE, BUFFER_SIZE)
            self._receive_write = 0
        elif command == CLOSE:
            self._socket[STATUS] = 0
        elif command == RECEIVE:
            self._set_word(RECEIVED_SIZE, self._receive_write - self._word(RECEIVE_READ))
            if self._word(RECEIVED_SIZE):
                self._socket[INTERRUPTS] |= RECEIVED
                self._update_interrupt()
        elif command == SEND:
            start, end = self._word(TRANSMIT_READ), self._word(TRANSMIT_WRITE)
            self._set_word(TRANSMIT_READ, end)
            self._socket[INTERRUPTS] |= SENT
            ring = self._blocks[TRANSMIT_BUFFER] * 2
            self._network.from_guest(ring[start % BUFFER_SIZE :][: (end - start) & 0xFFFF])

    def _update_interrupt(self):
        pending = self._socket[INTERRUPTS] & self._socket[INTERRUPT_MASK]
        self._pins.drive(INTERRUPT_PIN, not pending)

    def _word(self, address):
        return int.from_bytes(self._socket[address : address + 2], "big")

    def _set_word(self, address, value):
        self._socket[address : address + 2] = (value & 0xFFFF).to_bytes(2, "big")
