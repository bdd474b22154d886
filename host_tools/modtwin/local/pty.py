"""Makes a pty for a master to open, and the link that gives it a fixed path. Not on Windows."""

import os
import select
import sys
import termios
import threading
import tty
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from modtwin.core.line import is_pty
from modtwin.errors import ModtwinError


class Pty:
    """A pseudo-terminal. A master opens `path`, and the firmware uses `descriptor`."""

    hangs_up = sys.platform == "linux"  # whether we can detect that a master has closed it

    def __init__(self, link: str | None) -> None:
        with ExitStack() as stack:
            try:
                self.descriptor, for_master = os.openpty()
            except OSError as error:
                raise ModtwinError(f"cannot make a pty: {error.strerror}") from None
            stack.callback(os.close, self.descriptor)
            tty.setraw(for_master)
            self.path = os.ttyname(for_master)
            if self.hangs_up:
                os.close(for_master)
                stack.callback(_SettingsReset(self.descriptor).close)
            else:  # a pty that nobody has open would lose its settings
                stack.callback(os.close, for_master)
            if link is not None:
                made = _make_link(link, self.path)
                stack.callback(_remove_link, made, self.path)
                self.path = str(made)
            self._resources = stack.pop_all()

    def close(self) -> None:
        self._resources.close()


class _SettingsReset:
    """Lets one master after another ask for parity or 7 bits, from a thread.

    Linux drops both from a pty's settings, and the C library reports EINVAL if the call has then
    changed nothing. So the first settings are restored when a master closes the pty. A master may
    reopen it before that is seen, so each of its requests also sets IGNBRK again, which masters
    clear and which has no effect on a pty. Each reset also flips IMAXBEL, which Linux ignores: one
    that comes in the middle of a master's call must not make it look as if nothing had changed.
    """

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self._flipped = 0
        self._first = termios.tcgetattr(descriptor)
        self._reset(self._first)
        self._stop = os.eventfd(0)
        self._epoll = select.epoll()
        self._epoll.register(self._stop, select.EPOLLIN)
        # With EPOLLOUT, which always holds, we wake also for bytes that the firmware has read.
        self._epoll.register(descriptor, select.EPOLLIN | select.EPOLLOUT | select.EPOLLET)
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def close(self) -> None:
        os.eventfd_write(self._stop, 1)
        self._thread.join()
        self._epoll.close()
        os.close(self._stop)

    def _follow(self) -> None:
        while self._stop not in (events := dict(self._epoll.poll())):
            if events[self._descriptor] & select.EPOLLHUP:
                self._reset(self._first)
            elif not (settings := termios.tcgetattr(self._descriptor))[0] & termios.IGNBRK:
                self._reset(settings)

    def _reset(self, settings: list[Any]) -> None:
        self._flipped ^= termios.IMAXBEL
        flags = settings[0] & ~termios.IMAXBEL | self._flipped | termios.IGNBRK
        termios.tcsetattr(self._descriptor, termios.TCSANOW, [flags, *settings[1:]])


def _make_link(name: str, pty: str) -> Path:
    if not name:
        raise ModtwinError("pty: needs a path after it, as in pty:/tmp/ttyTWIN")
    link = Path(os.path.expanduser(name)).absolute()
    try:
        if _is_left_over(link, pty):
            link.unlink()
        link.symlink_to(pty)
    except FileExistsError:
        problem = "another pty has that name" if is_pty(str(link)) else "it exists already"
        raise ModtwinError(f"cannot make the link {link}: {problem}; give another path") from None
    except (OSError, ValueError) as error:
        problem = getattr(error, "strerror", None) or str(error)
        raise ModtwinError(f"cannot make the link {link}: {problem}") from None
    return link


def _is_left_over(link: Path, pty: str) -> bool:
    """Return whether a killed twin has left the link: its pty is gone, or is a later one."""
    if not link.is_symlink() or not is_pty(str(link)):
        return False
    if not link.exists() or link.samefile(pty):
        return True
    return link.stat().st_ctime_ns > link.lstat().st_ctime_ns


def _remove_link(link: Path, pty: str) -> None:
    with suppress(OSError):
        if os.readlink(link) == pty:
            link.unlink()
