"""The folder of `--state`, which is locked so that only one twin uses it."""

import os
import sys
from pathlib import Path

from modtwin.errors import ModtwinError


class StateFolder:
    """Creates and locks the folder.

    Where it can, the firmware inherits the lock, so that it is held until the last write.
    """

    def __init__(self, folder: str | os.PathLike[str], devices: list[str]) -> None:
        if not os.fspath(folder).strip():  # as from an unset variable in a script
            raise ModtwinError("--state is empty; give it a folder, or leave it out")
        self.path = Path(os.path.expanduser(folder)).absolute()
        try:
            for device in devices:
                (self.path / device).mkdir(parents=True, exist_ok=True)
            self._file = (self.path / ".lock").open("ab")
        except OSError as error:
            raise ModtwinError(
                f"cannot keep state in {folder} ({error.strerror}); give one that you can write"
            ) from None
        self.inherit = [] if sys.platform == "win32" else [self._file.fileno()]
        try:
            _lock(self._file.fileno())
        except OSError as error:
            self.close()
            if sys.platform != "win32" and not isinstance(error, BlockingIOError):
                raise ModtwinError(
                    f"cannot lock {folder} ({error.strerror}); give a folder on a local disk"
                ) from None
            raise ModtwinError(
                f"another twin keeps its state in {folder}; stop it, or give another folder"
            ) from None

    def close(self) -> None:
        self._file.close()


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
