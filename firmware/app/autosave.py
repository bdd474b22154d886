"""Saves a device's state: soon after a setting changes, and otherwise at an interval."""

from compat import TYPE_CHECKING, const, ticks_add, ticks_diff, ticks_ms
from core.heap import limit_garbage
from core.linked import start_up_only
from storage import state

if TYPE_CHECKING:
    from typing import Any

    from devices import Device
    from ports.interface import Port
    from storage.file_store import FileStore

_CHECK_MS = const(200)
_MAX_DELAY_MS = const(300)  # for which a check waits for an idle serial line


class Autosave:
    def __init__(self, device: "Device", store: "FileStore", port: "Port") -> None:
        """Restore the device from the store. Call it before the device's `power_up`."""
        self._device, self._store, self._port = device, store, port
        state.load(store, self._restore, port.warn)
        self._saved_mark = device.settings_mark()
        self._was_changing = False  # the settings, at the last check
        self._checked_ms = self._saved_ms = ticks_ms()

    def stagger(self, share: float) -> None:
        """Bring the next periodic save forward by this share of the interval."""
        self._saved_ms = ticks_add(ticks_ms(), -int(share * self._port.save_interval_ms))

    def run_due(self) -> None:
        """Save what is due. A write stops a board's processor, so it waits for an idle line."""
        now = ticks_ms()
        late_ms = ticks_diff(now, self._checked_ms) - _CHECK_MS
        if -_CHECK_MS <= late_ms < (0 if self._port.loop.is_line_idle() else _MAX_DELAY_MS):
            return
        if not self._port.loop.may_write_flash():
            return
        self._checked_ms = now
        if not 0 <= ticks_diff(now, self._saved_ms) < self._port.save_interval_ms:
            self.save_all()
            return
        changing = self._device.settings_mark() != self._saved_mark
        if changing != self._was_changing:
            # New settings leave long-lived objects, which must not be scattered over the heap.
            self._was_changing = changing
            limit_garbage(changing)
        if changing:
            self._save_state()
        self._store.flush()
        if self._store.last_error:
            self._report_outcome()

    def save_all(self) -> None:
        """Save the state and the device's files now."""
        self._saved_ms = ticks_ms()
        self._save_state()
        self._device.flush()
        self._store.flush()
        self._report_outcome()

    @start_up_only
    def _restore(self, saved: "dict[str, Any]") -> None:
        off_seconds = self._port.unix_time() - saved["saved_at"] if self._port.keeps_time else 0
        self._device.restore(saved["kept"], max(0, off_seconds))

    def _save_state(self) -> None:
        """Save the state. If that fails, the next try is at the interval."""
        self._saved_mark = self._device.settings_mark()
        try:
            try:
                self._write_state()
            except MemoryError:
                limit_garbage(True)
                try:
                    self._write_state()
                finally:
                    limit_garbage(self._was_changing)
        except (OSError, MemoryError) as error:
            self._store.last_error = error

    def _write_state(self) -> None:
        state.save(self._store, {"saved_at": self._port.unix_time(), "kept": self._device.kept()})

    def _report_outcome(self) -> None:
        error, self._store.last_error = self._store.last_error, None
        if error and not self._device.storage_fault:
            self._port.warn(f"cannot write to {self._store.folder} ({error!r}); is it full?")
        self._device.storage_fault = int(bool(error))
        if error:
            self._device.storage_failed()
