"""The host's end of the USB serial port, and MicroPython's raw REPL over it."""

import contextlib
import re

from rp2040py.usb.cdc import USBCDC

INTERRUPT, ENTER_RAW_REPL, RUN = b"\x03", b"\x01", b"\x04"
RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
RESULT = re.compile(rb"OK(.*)\x04(.*)\x04>", re.DOTALL)
PATIENCE_US = 10_000_000


class GuestError(Exception):
    """Code on the chip raised an exception. This holds its output and traceback."""


class Usb:
    def __init__(self, chip):
        self.received = bytearray()
        self.connected = False
        self._chip = chip
        self._unsent = bytearray()
        self._room = 0  # in the buffer that the chip has offered, if it has
        self._result_start = 0
        self._controller = controller = chip.mcu.usb_ctrl
        self._cdc = USBCDC(controller)
        self._cdc.on_serial_data = self.received.extend
        self._cdc.on_device_connected = self._connect
        self._read_control_endpoint = controller.on_endpoint_read
        controller.on_endpoint_read = self._offered
        controller.on_reset = self._disconnect

    def send(self, data):
        """Queues any amount. The chip takes it as it runs; a reset loses the rest."""
        self._unsent += data
        self._deliver()

    def start(self, code):
        """Interrupts whatever runs, and starts `code` in the raw REPL."""
        self._chip.until(lambda: self.connected, PATIENCE_US)
        self._enter_raw_repl()
        self._result_start = start = len(self.received)
        self.send(code.encode() + RUN)
        self._chip.until(lambda: self.received.find(b"OK", start) >= 0, PATIENCE_US)

    def finish(self, max_us=PATIENCE_US):
        """Waits for the code to end. Returns its output, stripped, with plain line ends."""
        result = self._chip.until(self._result, max_us)
        output, error = (
            part.decode(errors="replace").replace("\r\n", "\n") for part in result.groups()
        )
        if error:
            raise GuestError(output + error)
        return output.strip()

    def _result(self):
        return self.received.endswith(b"\x04>") and RESULT.search(
            bytes(self.received[self._result_start :])
        )

    def _enter_raw_repl(self):
        # An interrupt is lost on a chip that is still starting, so this may take several tries.
        for _ in range(PATIENCE_US // 200_000):
            start = len(self.received)
            self.send(INTERRUPT)
            self._chip.run(2000)
            self.send(ENTER_RAW_REPL)
            with contextlib.suppress(TimeoutError):
                self._chip.until(
                    lambda start=start: self.received.endswith(RAW_PROMPT, start), 200_000
                )
                return
        raise TimeoutError(f"no raw REPL; USB last said {bytes(self.received[-500:])}")

    def _connect(self):
        self.connected = True
        self._deliver()

    def _disconnect(self):
        self._cdc._on_controller_reset()
        self.connected = False
        self._room = 0
        self._unsent.clear()

    def _offered(self, endpoint, size):
        # rp2040py's host answers at once with an empty packet, which is a storm of interrupts.
        if endpoint == self._cdc._out_endpoint:
            self._room = size
            self._deliver()
        else:
            self._read_control_endpoint(endpoint, size)

    def _deliver(self):
        if self.connected and self._room and self._unsent:
            packet = self._unsent[: self._room]
            del self._unsent[: self._room]
            self._room = 0
            self._controller.endpoint_read_done(self._cdc._out_endpoint, packet)
