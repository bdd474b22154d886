"""`flash`: installs MicroPython if needed, copies the files that differ, and starts the twin."""

import re
from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, Protocol

from modtwin.boards import discovery, install, uf2
from modtwin.boards.board import Board
from modtwin.boards.build import micropython_for
from modtwin.boards.bundle import CODE, HOME, MAIN, OLDEST_MICROPYTHON, STATE
from modtwin.boards.chips import RP2040
from modtwin.boards.images import find_image
from modtwin.boards.repl import Installed, NoMicroPython, Repl
from modtwin.control import usb
from modtwin.errors import ModtwinError

_MPY = 6 | 3 << 8  # what mpy-cross writes: 6.3
_OUR_MAIN = b'"""modtwin\'s firmware'
_LOG_FILE = re.compile(rf"{STATE}/[^/]+/(log/\d+/)?log-\d+")  # each takes one block
_FOLDER_BLOCKS = 2
_SPARE_BLOCKS = 24  # as the firmware leaves them
_BOOTSEL = "hold BOOTSEL while you plug it in"


class User(Protocol):
    """How the flasher reports to the user and asks for consent."""

    def tell(self, message: str) -> None: ...
    def confirm(self, warning: str) -> None:
        """Ask the user to agree, and raise ModtwinError if they do not."""

    def progress(self, total: int) -> AbstractContextManager[Callable[[str, int], None]]:
        """Provide a function to call with the current file and the total bytes copied so far."""


@dataclass
class Flasher:
    board: Board
    user: User
    port: str | None = None
    drive: str | None = None
    micropython: Path | None = None
    reinstall: bool = False

    def flash(self, files: dict[str, bytes]) -> dict[str, Any]:
        """Put the files on the board, and return the new twin's `info`.

        Afterwards, `port` is the board's serial port.
        """
        repl, state = self._with_micropython()
        with closing(repl):
            try:
                self._check_suitable(repl)
                if self.board.chip is not RP2040:
                    repl.use_larger_reads()
                stale, wanted = self._plan(repl, state | files)
            except (ModtwinError, KeyboardInterrupt):
                repl.restart()  # no file has changed: let it go on with what it ran
                raise
            for path in stale:
                repl.remove(path)
            for folder in _folders_in_code(stale):  # of modtwin 0.1; each takes two blocks
                repl.remove_folder(folder)
            logs = {path: wanted.pop(path) for path in _log_files(wanted)}
            self._copy(repl, wanted)
            left_out = self._copy_logs(repl, logs) if logs else 0
            copied, total = len(wanted | logs) - left_out, len(state | files) - left_out
            self.user.tell(f"Copied {copied} and verified all {total} files. Starting it.")
            return repl.start_twin()

    def _with_micropython(self) -> tuple[Repl, dict[str, bytes]]:
        """Make sure that the board has a suitable MicroPython, and return its REPL.

        Also return the device's state files, if a new MicroPython means that they must be restored.
        """
        self._find()
        if self.drive and install.is_uf2_drive(self.drive):
            image = self._image()
            self.user.confirm(
                f"This installs MicroPython on the board at {self.drive}. It erases the program "
                "there, and its files unless they are from the same build of MicroPython."
            )
            return self._install(image), {}
        assert self.port
        try:
            repl = Repl(self.port)
        except NoMicroPython:
            if self.board.chip is RP2040:
                raise ModtwinError(
                    f"no MicroPython answers at {self.port}; to install it, {_BOOTSEL}, "
                    "and flash again without --port"
                ) from None
            image = self._image()
            self.user.confirm(
                f"No MicroPython answers at {self.port}. Installing it erases the whole flash."
            )
            return self._install(image), {}
        try:
            return self._keep_or_replace(repl)
        except BaseException:
            repl.close()
            raise

    def _keep_or_replace(self, repl: Repl) -> tuple[Repl, dict[str, bytes]]:
        try:
            installed = self._check_chip(repl)
            defect = self._defect(installed)
            found = f"The board at {repl.name} has MicroPython {_dotted(installed.version)}"
            if not defect and not self.reinstall:
                kept = "; --reinstall would replace it" if self.micropython else ""
                self.user.tell(f"{found}{kept}.")
                return repl, {}
            image = self._image()
            self.user.confirm(
                f"{found}{f', which {defect}' if defect else ''}. Replacing it "
                f"{'can erase' if self.board.chip is RP2040 else 'erases'} every file on the "
                "board; only the twin's stored state is carried over."
            )
            state = {path: repl.read(path) for path in repl.files(STATE)}
        except (ModtwinError, KeyboardInterrupt):
            repl.restart()
            raise
        if self.board.chip is RP2040:
            others = set(install.uf2_drives())
            repl.enter_bootloader()
            self.drive = install.wait_for(
                lambda: self._new_drive(others),
                "the board's drive RPI-RP2 has not come; mount it, and flash again with --drive",
            )
        repl.close()
        return self._install(image), state

    def _find(self) -> None:
        if self.drive and self.board.chip is not RP2040:
            raise ModtwinError(f"{self.board.name} has no UF2 drive; name its port with --port")
        if self.drive and not self.port and not install.is_uf2_drive(self.drive):
            raise ModtwinError(f"--drive {self.drive} is not an RP2040's drive RPI-RP2; {_BOOTSEL}")
        if self.port or self.drive:
            return
        ports = discovery.likely_ports([self.board.chip])
        if self.board.chip is not RP2040:
            self.port = discovery.only_one(ports)
            return
        found = discovery.only_one(
            ports + install.uf2_drives(), f"--port or --drive (for its drive, {_BOOTSEL})"
        )
        self.port, self.drive = (found, None) if found in ports else (None, found)

    def _new_drive(self, others: set[str]) -> str | None:
        if self.drive:
            return self.drive if install.is_uf2_drive(self.drive) else None
        return min(set(install.uf2_drives()) - others, default=None)

    def _image(self) -> Path:
        """Fetch and check the MicroPython image, before anything is asked or erased."""
        path = find_image(self.board.image, self.micropython)
        if self.board.chip is RP2040:
            micropython_for(self.board, path)
        else:
            install.check_esp32_image(path)
        return path

    def _install(self, image: Path) -> Repl:
        self.user.tell(f"Installing {image.name}.")
        if self.board.chip is not RP2040:
            assert self.port
            install.write_with_esptool(self.port, image)
            return Repl(self.port)
        assert self.drive
        others = set(discovery.likely_ports([RP2040]))
        install.copy_to_drive(self.drive, uf2.encode(uf2.MicroPython.read(image).sectors))
        self.port = install.wait_for(
            lambda: self._new_port(others),
            "the board has not come back as a serial port that can be opened; plug it in again, "
            "and flash again with --port",
        )
        return Repl(self.port)

    def _new_port(self, others: set[str]) -> str | None:
        """Return the board's port after its restart, or None if it cannot be opened yet.

        The port may have a new name, and for a moment only root may open it.
        """
        new = sorted(set(discovery.likely_ports([RP2040])) - others)
        for name in filter(None, [self.port, *new]):
            try:
                usb.open_port(name).close()
            except ModtwinError:
                continue
            return name
        return None

    def _check_chip(self, repl: Repl) -> Installed:
        installed, chip = repl.installed(), self.board.chip.name.upper()
        if not re.search(rf"with {chip}(?!-?[A-CE-Z]\d)", installed.machine):  # not an S3 or a C6
            raise ModtwinError(
                f"the board at {repl.name} is a {installed.machine!r}, and {self.board.name} "
                f"needs the {chip}; check --board and --port"
            )
        return installed

    def _check_suitable(self, repl: Repl) -> None:
        if defect := self._defect(self._check_chip(repl)):
            raise ModtwinError(f"this MicroPython {defect}; flash again without --micropython")

    def _defect(self, installed: Installed) -> str | None:
        """Return why the installed MicroPython is unsuitable, or None if it is suitable."""
        if installed.version < OLDEST_MICROPYTHON:
            return f"is older than {_dotted(OLDEST_MICROPYTHON)}"
        if installed.mpy != _MPY:
            return "loads another .mpy format than 6.3"
        if self.board.network and self.board.network not in installed.networks:
            return f"has no {self.board.network} driver"
        return None

    def _plan(self, repl: Repl, files: dict[str, bytes]) -> tuple[list[str], dict[str, bytes]]:
        """Return the files to remove and to copy. Ask first if the user would lose their own."""
        present = repl.files(HOME) + repl.files(MAIN)
        differing = repl.differing(files, present)
        stale = [path for path in present if path.startswith(f"{CODE}/") and path not in files]
        foreign = [path for path in stale if not path.endswith(".mpy")]
        if MAIN in present and MAIN in differing and not repl.read(MAIN).startswith(_OUR_MAIN):
            foreign.insert(0, MAIN)
        if foreign:
            self.user.confirm(
                f"This erases what modtwin did not put on the board: {', '.join(foreign)}. "
                f"To keep a copy first: mpremote connect {repl.name} cp :{foreign[0]} ."
            )
        return stale, {path: files[path] for path in differing}

    def _copy_logs(self, repl: Repl, logs: dict[str, bytes]) -> int:
        """Copy the log files that fit, and return how many did not.

        A new MicroPython may have a smaller file system.
        """
        room = repl.free_blocks() - _SPARE_BLOCKS
        fitting: list[str] = []
        folders: set[PurePosixPath] = set()
        for path in logs:
            if "/log/" in path:
                folders |= set(PurePosixPath(path).parents[:2])
            if len(fitting) + 1 + _FOLDER_BLOCKS * len(folders) <= room:
                fitting.append(path)
        if fitting:
            self._copy(repl, {path: logs[path] for path in fitting})
        if left_out := len(logs) - len(fitting):
            self.user.tell(f"There is no room for {left_out} of the log's files; they are lost.")
        return left_out

    def _copy(self, repl: Repl, files: dict[str, bytes]) -> None:
        before = 0
        with self.user.progress(sum(map(len, files.values()))) as show:

            def advance(done: int) -> None:
                show(path, before + done)

            for path, content in files.items():
                advance(0)
                repl.write(path, content, advance)
                before += len(content)


def _folders_in_code(paths: list[str]) -> list[str]:
    """Return the paths' folders below the firmware's own, the deepest first."""
    folders = {str(folder) for path in paths for folder in PurePosixPath(path).parents}
    return sorted((folder for folder in folders if folder.startswith(f"{CODE}/")), reverse=True)


def _log_files(files: dict[str, bytes]) -> list[str]:
    """Return the paths of the log's files, in the order of their numbers."""
    return sorted(filter(_LOG_FILE.fullmatch, files), key=lambda path: PurePosixPath(path).name)


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))
