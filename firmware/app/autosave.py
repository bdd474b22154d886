"""Saves a device's state: soon after a setting changes, and otherwise at an interval."""

from compat import TYPE_CHECKING, const, ticks_add, ticks_diff, ticks_ms
from core.heap import limit_garbage
from core.linked import start_up_only
from storage import state

if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from devices import Device
    from ports.interface import Port
    from storage.file_store import FileStore

_CHECK_MS = const(200)
_MAX_DELAY_MS = const(300)  # for which a PC, which saves in one go, waits for an idle serial line
_MAX_STEP_DELAY_MS = const(40)  # for which a board's step does
_NO_OBJECT = ""  # the key of what a behaviour file's `kept` returns, if that is no dict
_ENOENT = const(2)
_ENOSPC = const(28)


class Autosave:
    def __init__(self, device: "Device", store: "FileStore", port: "Port") -> None:
        """Restore the device from the store. Call it before the device's `power_up`."""
        self._device, self._store, self._port = device, store, port
        state.load(store, self._restore, port.warn)
        self._saved_mark = device.settings_mark()
        self._writer = state.StateWriter(store)
        self._steps: Iterator[None] | None = None  # that are left of the save under way
        self._checked_ms = self._stepped_ms = self._saved_ms = ticks_ms()

    def stagger(self, share: float) -> None:
        """Bring the next periodic save forward by this share of the interval."""
        self._saved_ms = ticks_add(ticks_ms(), -int(share * self._port.save_interval_ms))

    def run_due(self) -> None:
        """Look for changes, or do one step of a save. A write waits for an idle serial line."""
        loop = self._port.loop
        if self._steps:
            is_overdue = _has_passed(self._stepped_ms, _MAX_STEP_DELAY_MS)
            if loop.may_write_flash() and (is_overdue or loop.is_line_idle()):
                self._step()
        elif self._store.is_flash or loop.is_line_idle():
            if _has_passed(self._checked_ms, _CHECK_MS):
                self._check()
        elif _has_passed(self._checked_ms, _CHECK_MS + _MAX_DELAY_MS):
            self._check()

    def save_all(self) -> None:
        """Save the whole state and the device's files now."""
        while self._steps:
            self._step()
        self._saved_ms = ticks_ms()
        for _ in self._saving_state(True):
            pass
        self._device.flush()
        self._store.flush()
        self._report_outcome()

    @start_up_only
    def _restore(self, saved: "dict[str, Any]") -> None:
        off_seconds = self._port.unix_time() - saved["saved_at"] if self._port.keeps_time else 0
        kept = saved["kept"]
        if isinstance(kept, dict) and list(kept) == [_NO_OBJECT]:
            kept = kept[_NO_OBJECT]
        self._device.restore(kept, max(0, off_seconds))

    def _check(self) -> None:
        self._checked_ms = self._stepped_ms = ticks_ms()
        if _has_passed(self._saved_ms, self._port.save_interval_ms):
            self._saved_ms = self._checked_ms
            self._steps = self._saving(True, True)
        elif self._device.settings_mark() != self._saved_mark:
            self._steps = self._saving(True, False)
        elif self._store.is_behind():
            self._steps = self._saving(False, False)
        while self._steps and not self._store.is_flash:
            self._step()

    def _step(self) -> None:
        steps, self._steps = self._steps, None  # an exception ends the save
        for _ in steps or ():
            self._steps, self._stepped_ms = steps, ticks_ms()
            return

    def _saving(self, with_state: bool, is_periodic: bool) -> "Iterator[None]":
        """Write the state and the queued files."""
        if with_state:
            yield from self._saving_state(False)
            yield
        if is_periodic:
            self._device.flush_soon()
            yield
        while self._store.write_step():
            yield
        if is_periodic or self._store.last_error:
            self._report_outcome()

    def _saving_state(self, whole: bool) -> "Iterator[None]":
        """Save the state. If that fails, the next try is at the interval."""
        self._saved_mark = self._device.settings_mark()
        try:
            try:
                yield from self._start_writer(whole)
            except MemoryError:
                limit_garbage(True)
                try:
                    for _ in self._start_writer(whole):
                        pass
                finally:
                    limit_garbage(False)
        except (OSError, MemoryError) as error:
            self._store.last_error = error

    def _start_writer(self, whole: bool) -> "Iterator[None]":
        kept: object = self._device.kept()
        members = kept if isinstance(kept, dict) else {_NO_OBJECT: kept}
        return self._writer.saving(self._port.unix_time(), members, whole)

    def _report_outcome(self) -> None:
        error, self._store.last_error = self._store.last_error, None
        if error and not self._device.storage_fault:
            code = getattr(error, "errno", 0)
            hint = "; is it full?" if code == _ENOSPC else "; it is gone" if code == _ENOENT else ""
            self._port.warn(f"cannot write to {self._store.folder} ({error!r}){hint}")
        self._device.storage_fault = int(bool(error))
        if error:
            self._device.storage_failed()


def _has_passed(since_ms: int, duration_ms: int) -> bool:
    return not 0 <= ticks_diff(ticks_ms(), since_ms) < duration_ms
