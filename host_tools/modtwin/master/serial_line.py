"""A master's end of Modbus RTU and ASCII, on a serial port or through a gateway."""

import select
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from modtwin.core.line import PORT_ERRORS, Line, Reopener
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError
from modtwin.master import framing
from modtwin.master.pdu import READ_DEVICE_ID
from modtwin.master.transports import BROADCAST, CLOSED, BadReply, connect

_TURNAROUND_S = 0.1  # for the slaves to act on a broadcast
_PAUSE_S = 0.05  # longer than any between a USB adapter's bursts
_GATEWAY = "socket://"
_MAX_FRAME_BYTES = 513  # in ASCII
_GONE = "the port has gone; was its adapter unplugged?"


class _GatewayPort:
    """A serial line behind a TCP socket, with the methods of pyserial's ports.

    pyserial's own waits 5 s to connect whatever the timeout, and never connects again, though
    gateways drop an idle master.
    """

    def __init__(self, url: str, timeout: float) -> None:
        address = url[len(_GATEWAY) :].removesuffix("/")
        try:
            self._endpoint = Endpoint.parse(address, _GATEWAY)
        except ModtwinError:
            raise ModtwinError(f"give a gateway as {_GATEWAY}HOST:PORT, not {url!r}") from None
        self.timeout = self._connect_timeout = timeout
        self._socket = connect(self._endpoint, timeout)

    def reset_input_buffer(self) -> None:
        try:
            while select.select([self._socket], [], [], 0)[0]:
                if not self._socket.recv(4096):
                    raise ConnectionError
        except OSError:
            lost, self._socket = self._socket, connect(self._endpoint, self._connect_timeout)
            lost.close()

    def write(self, data: bytes) -> None:
        self._socket.sendall(data)

    def flush(self) -> None:
        """Do nothing, since the gateway does not report when it has sent."""

    def read(self, count: int) -> bytes:
        if not select.select([self._socket], [], [], self.timeout)[0]:
            return b""
        data = self._socket.recv(count)
        if not data:
            raise ConnectionError(CLOSED)
        return data

    def close(self) -> None:
        self._socket.close()


class Serial:
    """RTU or ASCII on a serial port, a pyserial URL, or a gateway at socket://HOST:PORT."""

    def __init__(self, port: str, line: Line, timeout: float) -> None:
        self.name = port
        self._line = line
        plain_socket = port.lower().startswith(_GATEWAY) and "?" not in port  # pyserial's options
        self._port = _GatewayPort(port, timeout) if plain_socket else line.open(port)
        self._reopener = None if plain_socket else Reopener(line, port)
        self._character_s = 12 / line.baud
        self._timeout = timeout
        self._received_any = self._garbled = self._has_gone = False

    def exchange(self, unit: int, request: bytes) -> bytes | None:
        with self._using_port():
            self._send(unit, request)
            if unit == BROADCAST:
                time.sleep(_TURNAROUND_S)
                return None
            return self._reply(unit, request)

    def send_and_listen(
        self, unit: int, request: bytes, wait: float, damaged: bool = False
    ) -> bytes:
        with self._using_port():
            self._send(unit, request, damaged)
            self._set_timeout(wait)
            return self._reply(unit, request)

    def close(self) -> None:
        with suppress(*PORT_ERRORS):
            self._port.close()

    @contextmanager
    def _using_port(self) -> Iterator[None]:
        """Reopen a port that has gone, and raise a plain OSError if it goes."""
        if self._has_gone and self._reopener:
            self._port, self._has_gone = self._reopener.open(), False
        try:
            yield
        except PORT_ERRORS as error:
            if isinstance(error, TimeoutError) or not self._reopener:
                raise
            self._has_gone = True
            self.close()  # while it is open, an adapter would come back under another name
            raise OSError(CLOSED if "://" in self.name else _GONE) from None

    def _set_timeout(self, seconds: float) -> None:
        if self._port.timeout != seconds:  # each change sets the whole port up anew
            self._port.timeout = seconds

    def _send(self, unit: int, request: bytes, damaged: bool = False) -> None:
        make_frame = framing.rtu_frame if self._line.mode == "rtu" else framing.ascii_frame
        frame = make_frame(bytes([unit]) + request, damaged)
        if self._garbled:  # the rest of a bad reply may still be on its way
            self._garbled = False
            self._set_timeout(_PAUSE_S + self._character_s)
            for _ in range(_MAX_FRAME_BYTES):
                if not self._port.read(1):
                    break
        self._set_timeout(self._timeout)
        time.sleep(max(3.5 * self._character_s, 0.00175))
        self._port.reset_input_buffer()
        self._port.write(frame)
        self._port.flush()
        self._received_any = False
        if self._line.echo and self._read(len(frame)) != frame:
            raise BadReply("the line's echo is not the request; is --echo right?")

    def _reply(self, unit: int, request: bytes) -> bytes:
        self._received_any = False
        try:
            reply = self._rtu_reply(request) if self._line.mode == "rtu" else self._ascii_reply()
        except BadReply:
            self._garbled = True
            raise
        if reply[0] != unit:
            raise BadReply(f"it came from unit {reply[0]}")
        return reply[1:]

    def _read(self, count: int) -> bytes:
        """Read exactly `count` bytes.

        The timeout applies to each gap, so that a long reply on a slow line has enough time.
        """
        data = b""
        while len(data) < count:
            part = self._port.read(count - len(data))
            if not part:
                raise BadReply("it broke off") if self._received_any else TimeoutError
            self._received_any = True
            data += part
        return data

    def _rtu_reply(self, request: bytes) -> bytes:
        frame = self._read(2)
        frame += _rtu_data(frame[1], request, self._read)
        if framing.crc16(frame + self._read(2)):
            raise BadReply("its CRC is wrong; check --baud and --format")
        return frame

    def _ascii_reply(self) -> bytes:
        text = b""
        while not text.endswith(b"\r\n") and len(text) < 1024:
            text += self._read(1)
        try:
            message = framing.ascii_message(text[text.rindex(b":") :])
        except ValueError:
            raise BadReply("it is not Modbus ASCII; check --baud and --format") from None
        if not message:
            raise BadReply("its LRC is wrong")
        return message


def _rtu_data(function: int, request: bytes, read: Callable[[int], bytes]) -> bytes:
    """Read the data of an RTU reply.

    The function code gives the length, which is more reliable than waiting for silence.
    """
    if function & 0x80 or function == 7:
        return read(1)
    if function in (6, 8) and function == request[0]:  # as long as the request, whatever that held
        return read(len(request) - 1)
    if function in (5, 6, 8, 11, 15, 16):
        return read(4)
    if function == 22:
        return read(6)
    if function == 43:
        data = read(1)
        if data[0] != READ_DEVICE_ID:
            raise BadReply(f"it is for interface {data[0]} of function 43, whose length is unknown")
        data += read(5)
        for _ in range(data[5]):  # each object has an id, a length and a value
            data += read(2)
            data += read(data[-1])
        return data
    byte_count = read(2 if function == 24 else 1)  # as in 1 to 4, 12, 17, 20, 21 and 23
    return byte_count + read(int.from_bytes(byte_count))
