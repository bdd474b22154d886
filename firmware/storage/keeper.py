"""When a device's state is saved: soon after a setting changes, and else at an interval."""

from compat import TYPE_CHECKING, const, ticks_add, ticks_diff, ticks_ms
from heap import limit_garbage
from storage import state

if TYPE_CHECKING:
    from typing import Any

    from devices import Device
    from ports.interface import Port
    from storage.shelf import Shelf

_CHECK_MS = const(200)
_PATIENCE_MS = const(300)  # for a pause on the serial line


class Keeper:
    def __init__(self, device: "Device", shelf: "Shelf", port: "Port") -> None:
        """Restores the device, which is yet to be powered up."""
        self._device, self._shelf, self._port = device, shelf, port
        state.load(shelf, self._restore, port.warn)
        self._mark = device.settings_mark()
        self._changing = False  # the settings, at the last check
        self._checked = self._saved = ticks_ms()

    def stagger(self, share: float) -> None:
        """Let this share of the interval count as gone."""
        self._saved = ticks_add(ticks_ms(), -int(share * self._port.save_interval_ms))

    def attend(self) -> None:
        """A write stops a board's processor, so it waits for a pause on the line."""
        now = ticks_ms()
        late_ms = ticks_diff(now, self._checked) - _CHECK_MS
        if -_CHECK_MS <= late_ms < (0 if self._port.loop.is_quiet() else _PATIENCE_MS):
            return
        self._checked = now
        if not 0 <= ticks_diff(now, self._saved) < self._port.save_interval_ms:
            self.save_all()
            return
        changing = self._device.settings_mark() != self._mark
        if changing != self._changing:
            # New settings leave objects that last, which must not be scattered over the heap.
            self._changing = changing
            limit_garbage(changing)
        if changing:
            self._save()
        self._shelf.flush()
        if self._shelf.trouble:
            self._report()

    def save_all(self) -> None:
        self._saved = ticks_ms()
        self._save()
        self._device.flush()
        self._shelf.flush()
        self._report()

    def _restore(self, saved: "dict[str, Any]") -> None:
        off_seconds = self._port.unix_time() - saved["saved_at"] if self._port.keeps_time else 0
        self._device.restore(saved["kept"], max(0, off_seconds))

    def _save(self) -> None:
        """If it fails, the next try is at the interval."""
        self._mark = self._device.settings_mark()
        try:
            try:
                self._write()
            except MemoryError:
                limit_garbage(True)
                try:
                    self._write()
                finally:
                    limit_garbage(self._changing)
        except (OSError, MemoryError) as error:
            self._shelf.trouble = error

    def _write(self) -> None:
        state.save(self._shelf, {"saved_at": self._port.unix_time(), "kept": self._device.kept()})

    def _report(self) -> None:
        trouble, self._shelf.trouble = self._shelf.trouble, None
        if trouble and not self._device.storage_fault:
            self._port.warn(f"cannot write to {self._shelf.folder} ({trouble!r}); is it full?")
        self._device.storage_fault = int(bool(trouble))
        if trouble:
            self._device.storage_failed()
