"""The Pico W's radio: rp2040py's CYW43439, joined to the in-process network.

The driver clocks its bus with a state machine and two DMA channels. Bit by bit that takes half a
minute to start the radio, so each transfer is made whole, at the moment the machine is enabled.
The machine, its program and the channels are claimed and set up as on a real board.
"""

import re

from rp2040py.external.cyw43 import bus as cyw43
from rp2040py.gpio_pin import GPIOPinState
from rp2040py.memory_map import FLASH_START_ADDRESS, RAM_START_ADDRESS

from .flash import FLASH_SIZE

WIFI_SSID = "RP2040PY-GUEST"  # what a scan finds; the model lets any name and password join
WIFI_PASSWORD = "password"
POWER_PIN, DATA_PIN, CHIP_SELECT_PIN, CLOCK_PIN = 23, 24, 25, 29
TRANSMIT_STALLED = 1 << 24  # in FDEBUG, for machine 0
NO_NETWORKS = 3  # an event's status
FAILED = 1  # likewise
SET_AUTHENTICATION = 22  # an ioctl
SAE = 3  # its value for WPA3: the algorithm's number in IEEE 802.11
CREDIT = 8  # packets
# cyw43_delay_ms(), wherever it is inlined: ldr from TIMERAWL, subs, cmp and a branch, perhaps with
# the limit loaded in between. An image with another form works too, but starts its radio slowly.
DELAY_LOOP = re.compile(
    rb"[\x80-\xbf]\x6a(.[\x48-\x4f])?.[\x1a\x1b](.[\x48-\x4f])?[\x80-\xbf]\x42.[\xd2\xd3\xd8\xd9]",
    re.DOTALL,
)
SHORT_DELAY_TURNS = 100  # these are run in full
DELAY_STEP_US = 200


class Bus(cyw43.GSPIBus):
    def __init__(self, network):
        super().__init__()
        self.joined = False
        self.nat_bridge = self  # in place of rp2040py's, which relays to outside addresses
        self._network = network
        self._sequence = 0
        self._uses_sae = False

    @property
    def _bus_data_credit(self):
        """Follows what the driver has sent. rp2040py's runs ahead, laps it and so stalls it."""
        return (self._sequence + CREDIT) & 0xFF

    @_bus_data_credit.setter
    def _bus_data_credit(self, _):
        pass

    def power_off(self):
        super().power_off()
        self.joined = False
        self._sequence = 0

    def reset(self):
        """The guest has left the network."""
        self.joined = False

    def handle_outbound_ethernet_frame(self, frame):
        if self.joined:
            self._network.from_guest(frame)

    def lose_association(self):
        if self.joined:
            self.joined = False
            self._queue_disassoc_events()

    def transfer(self, sent):
        """Takes the bytes of a command, and returns those of the response."""
        header, *words = (
            self._word(int.from_bytes(sent[start : start + 4], "big"))
            for start in range(0, len(sent), 4)
        )
        command = cyw43._decode_header(header)
        if not command.write:
            self._start_response(command)
            return self._response_bytes
        value = cyw43._words_to_value(words, command.size)
        self.write_register(command.function, command.address, command.size, value)
        return b""

    def _write_wlan(self, data):
        if len(data) >= cyw43.SDPCM_HEADER_LEN:
            self._sequence = data[4]
            ioctl = data[cyw43.SDPCM_HEADER_LEN :]
            is_control = data[5] & 0x0F == cyw43.CONTROL_HEADER
            if is_control and int.from_bytes(ioctl[:4], "little") == SET_AUTHENTICATION:
                self._uses_sae = ioctl[cyw43.IOCTL_HEADER_LEN] == SAE
        super()._write_wlan(data)

    def _queue_join_events(self):
        self.joined = self._network.link_up and self._uses_sae == self._network.wpa3_only
        if self.joined:
            super()._queue_join_events()
        elif self._network.link_up:
            self.queue_rx_packet(self._build_async_event(cyw43.CYW43_EV_SET_SSID, FAILED))
        else:
            self.queue_rx_packet(self._build_async_event(cyw43.CYW43_EV_SET_SSID, NO_NETWORKS))


class Radio:
    def __init__(self, mcu, pins, pio, network):
        self._mcu = mcu
        self._pins = pins
        self._network = network
        self._bus = Bus(network)
        self._bus._data_pin = self
        pio.stand_in = self._transfer
        mcu.gpio[POWER_PIN].add_listener(self._power_changed)
        mcu.gpio[CHIP_SELECT_PIN].add_listener(self._selection_changed)
        loops = DELAY_LOOP.finditer(mcu.flash[:FLASH_SIZE])
        self._after_delay_reads = {FLASH_START_ADDRESS + loop.start() + 2 for loop in loops}
        self._last_reader = self._delay_turns = 0
        mcu.timer.on_read = self._hurry_delay

    def reset(self):
        self._bus.power_off()
        self.set_input_value(False)

    def link_changed(self):
        if not self._network.link_up:
            self._bus.lose_association()

    def to_guest(self, frame):
        if self._bus.joined:
            self._bus.queue_rx_ethernet_frame(frame)

    def set_input_value(self, level):
        """Between transfers the bus uses its data pin as an interrupt."""
        self._pins.drive(DATA_PIN, level)

    def _hurry_delay(self):
        """The driver spins for 0.6 s as it starts the radio. A stall passes that time for free."""
        reader = self._mcu.core.pc
        self._delay_turns = self._delay_turns + 1 if reader == self._last_reader else 0
        self._last_reader = reader
        if self._delay_turns > SHORT_DELAY_TURNS and reader in self._after_delay_reads:
            self._network.chip.stall(DELAY_STEP_US)

    def _power_changed(self, state, _):
        if state != GPIOPinState.HIGH:
            self.reset()

    def _selection_changed(self, state, _):
        self._bus._on_cs_change(state != GPIOPinState.HIGH)

    def _transfer(self, machine):
        if not (machine.sideset_count and machine.sideset_base == CLOCK_PIN):
            return False
        mcu, block = self._mcu, machine.pio
        sent = b"".join(word.to_bytes(4, "big") for word in machine.tx_fifo.items)
        machine.tx_fifo.reset()
        if outgoing := mcu.dma.channel_paced_by(machine.dreq_tx):
            start = outgoing._read_addr
            for address in range(start, start + 4 * outgoing._trans_count, 4):
                sent += mcu.read_uint32(address).to_bytes(4, "little")
            outgoing.finish()
        mcu.dma.set_dreq(machine.dreq_tx)
        response = self._bus.transfer(sent) if sent else b""
        if incoming := mcu.dma.channel_paced_by(machine.dreq_rx):
            start, size = incoming._write_addr - RAM_START_ADDRESS, 4 * incoming._trans_count
            mcu.sram[start : start + size] = response[:size].ljust(size, b"\0")
            incoming.finish()
        block.pin_directions &= ~(1 << DATA_PIN)
        block.tx_stall |= TRANSMIT_STALLED << machine.index
        block.fdebug |= block.tx_stall
        return True
