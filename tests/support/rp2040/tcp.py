"""The client's side of a TCP connection: go-back-N, and it never gives up."""

from rp2040py.external.cyw43.net import TCP_ACK, TCP_FIN, TCP_PSH, TCP_RST, TCP_SYN

RETRANSMIT_US = 200_000
SEGMENT_SIZE = 536
WINDOW = 65535
DELAYED_ACK_US = 200_000
SEQUENCE_MASK = 0xFFFFFFFF


class Connection:
    """`established` from the handshake until the end; `closed` once the guest has ended it.

    `was_reset` tells a refusal or an abort from an orderly close. With `reads` false, what
    arrives fills the `window`. With `delays_acks`, a segment is acknowledged only after 200 ms, or
    with the next data.
    """

    def __init__(self, network, guest_address, port, client_port, window=WINDOW):
        self.reads = True
        self.delays_acks = False
        self.received = bytearray()
        self.established = False
        self.closed = False
        self.was_reset = False
        self.guest_address, self.port, self.client_port = guest_address, port, client_port
        self._network = network
        self._timer = network.chip.mcu.clock.create_alarm(self._retransmit)
        self._ack_timer = network.chip.mcu.clock.create_alarm(self._acknowledge)
        self._owes_ack = False
        self._room = window
        self._unacknowledged = bytearray()
        self._first = 1  # the sequence number of its first byte; the SYN is 0
        self._in_flight = 0
        self._window = 0
        self._expected = None  # the guest's next sequence number
        self._closing = False
        self._finished = False  # the guest has acknowledged the FIN
        self._retransmit()

    def send(self, data):
        """Queues any amount, even before the connection is established."""
        if self._closing:
            raise BrokenPipeError("the connection has been closed at this end")
        self._unacknowledged += data
        self._transmit()

    def close(self):
        self._closing = True
        self._transmit()

    def abort(self):
        """Ends the connection with a reset."""
        self._segment(TCP_RST | TCP_ACK, self._first + self._in_flight)
        self._end_abruptly()

    def take(self, segment, guest_address):
        if self.was_reset:
            return
        if segment.flags & TCP_RST:
            self._end_abruptly()
            return
        if self._expected is None:
            if not segment.flags & TCP_SYN:
                return
            self.guest_address = guest_address
            self._expected = (segment.seq + 1) & SEQUENCE_MASK
            self.established = True
        self._take_acknowledgement(segment)
        ends = bool(segment.flags & TCP_FIN)
        in_order = segment.seq == self._expected and len(segment.payload) <= self._room
        if in_order:
            self.received += segment.payload
            self._room -= 0 if self.reads else len(segment.payload)
            self._expected = (self._expected + len(segment.payload) + ends) & SEQUENCE_MASK
            if ends:
                self.established, self.closed = False, True
        if ends or not in_order or (segment.payload and not self.delays_acks):
            self._acknowledge()
        elif segment.payload and not self._owes_ack:
            self._owes_ack = True
            self._ack_timer.schedule(DELAYED_ACK_US * 1000)
        self._transmit()

    def _acknowledge(self):
        self._segment(TCP_ACK, self._first + self._in_flight)

    def _take_acknowledgement(self, segment):
        count = segment.ack - self._first
        if count < 0:
            return
        self._window = segment.window
        if count:
            self._finished = count > len(self._unacknowledged)
            del self._unacknowledged[:count]
            self._first += count
            self._in_flight = max(0, self._in_flight - count)
            self._timer.schedule(RETRANSMIT_US * 1000)

    def _end_abruptly(self):
        self.established, self.closed, self.was_reset = False, True, True
        self._timer.cancel()
        self._ack_timer.cancel()

    def _transmit(self, least_window=0):
        if self._expected is None or self.was_reset or self._finished:
            return
        was_idle = not self._in_flight
        limit = min(len(self._unacknowledged), max(self._window, least_window))
        while self._in_flight < limit:
            start, end = self._in_flight, min(limit, self._in_flight + SEGMENT_SIZE)
            self._segment(TCP_ACK | TCP_PSH, self._first + start, self._unacknowledged[start:end])
            self._in_flight = end
        if self._closing and self._in_flight == len(self._unacknowledged):
            self._segment(TCP_ACK | TCP_FIN, self._first + self._in_flight)
            self._in_flight += 1
        if was_idle and (self._in_flight or self._unacknowledged):
            self._timer.schedule(RETRANSMIT_US * 1000)

    def _retransmit(self):
        if self._expected is None:
            self._segment(TCP_SYN, 0, mss=1460)
            self._timer.schedule(RETRANSMIT_US * 1000)
        else:
            self._in_flight = 0
            self._transmit(least_window=1)  # which probes a window that has closed

    def _segment(self, flags, sequence, payload=b"", mss=None):
        self._owes_ack = False
        self._ack_timer.cancel()
        self._network.send_segment(
            self,
            seq=sequence,
            ack=self._expected or 0,
            flags=flags,
            window=self._room,
            payload=bytes(payload),
            mss=mss,
        )
