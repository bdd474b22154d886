"""Runs a chip in a thread, with its USB serial port on a pty."""

import contextlib
import os
import queue
import select
import threading
import time
import tty
from concurrent.futures import Future

SLICE_US = 1000
UNREAD_PATIENCE = 2  # seconds; after that, output that no one reads is dropped


class Bench:
    """Emulated time never runs ahead of real time here, as the host's timeouts are real."""

    def __init__(self, chip):
        self._chip = chip
        self._calls = queue.SimpleQueue()
        self._stopping = False
        self._failure = None
        self._thread = threading.Thread(target=self._serve, name="rp2040", daemon=True)

    def __enter__(self):
        # Holding the client's end open keeps the pty alive between clients.
        self._own_end, self._client_end = os.openpty()
        tty.setraw(self._client_end)
        os.set_blocking(self._own_end, False)
        self.usb_port = os.ttyname(self._client_end)
        self._forwarded = len(self._chip.usb.received)
        self._last_read = time.monotonic()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping = True
        self._thread.join()
        os.close(self._own_end)
        os.close(self._client_end)
        if self._failure:
            raise self._failure

    def call(self, function):
        """Returns `function()`, called in the emulator's thread. It may run the chip."""
        future = Future()
        self._calls.put((function, future))
        while not future.done():
            if not self._thread.is_alive():
                raise RuntimeError("the emulator has stopped") from self._failure
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=0.1)
        return future.result()

    def _serve(self):
        try:
            while not self._stopping:
                started = time.monotonic()
                self._make_calls()
                self._chip.run(SLICE_US)
                self._forward_output()
                spare = max(0, started + SLICE_US / 1e6 - time.monotonic())
                if select.select([self._own_end], [], [], spare)[0]:
                    with contextlib.suppress(BlockingIOError):
                        self._chip.usb.send(os.read(self._own_end, 4096))
        except Exception as error:
            self._failure = error

    def _make_calls(self):
        while not self._calls.empty():
            function, future = self._calls.get()
            try:
                future.set_result(function())
            except BaseException as error:  # pytest's outcomes are not Exceptions
                future.set_exception(error)

    def _forward_output(self):
        received = self._chip.usb.received
        self._forwarded = min(self._forwarded, len(received))  # a test may have cleared it
        try:
            if self._forwarded < len(received):
                self._forwarded += os.write(self._own_end, received[self._forwarded :])
            self._last_read = time.monotonic()
        except BlockingIOError:
            if time.monotonic() - self._last_read > UNREAD_PATIENCE:
                self._forwarded = len(received)
