"""The flash chip: its littlefs, and the time that an erase takes."""

from pathlib import PurePosixPath

from littlefs import LittleFS, UserContext
from rp2040py.device.load_flash import load_uf2
from rp2040py.peripherals.ssi import CMD_BLOCK_ERASE, CMD_SECTOR_ERASE

FLASH_SIZE = 2048 * 1024
SECTOR_SIZE = 4096
PAGE_SIZE = 256
STORAGE_SIZES = {"pico": 1408 * 1024, "pico-w": 848 * 1024, "w5500-evb-pico": 1408 * 1024}


class Flash:
    def __init__(self, mcu, board, uf2_path, on_erase):
        load_uf2(uf2_path, mcu)
        self._storage = mcu.flash[FLASH_SIZE - STORAGE_SIZES[board] : FLASH_SIZE]
        apply_command = mcu.ssi._apply_command

        def notice_erase():
            command = mcu.ssi._tx_buffer
            if command and command[0] in (CMD_SECTOR_ERASE, CMD_BLOCK_ERASE):
                on_erase()
            apply_command()

        mcu.ssi._apply_command = notice_erase

    def write_files(self, files):
        """Adds to the file system, or makes one."""
        volume = self._copy_of_volume()
        if self._is_formatted():
            volume.mount()
        else:
            volume.format()
            volume.mount()
        for name, content in files.items():
            path = PurePosixPath("/", name)
            if path.parent.name:
                volume.makedirs(str(path.parent), exist_ok=True)
            with volume.open(str(path), "wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
        volume.unmount()
        self._storage[:] = volume.context.buffer

    def read_files(self):
        if not self._is_formatted():
            return {}
        volume = self._copy_of_volume()
        volume.mount()
        files = {}
        for folder, _, names in volume.walk("/"):
            for name in names:
                path = str(PurePosixPath(folder, name))
                with volume.open(path, "rb") as file:
                    files[path.lstrip("/")] = file.read()
        return files

    def _is_formatted(self):
        return b"littlefs" in bytes(self._storage[: 2 * SECTOR_SIZE])

    def _copy_of_volume(self):
        context = UserContext(len(self._storage))
        context.buffer[:] = self._storage
        return LittleFS(
            context,
            mount=False,
            block_size=SECTOR_SIZE,
            block_count=len(self._storage) // SECTOR_SIZE,
            prog_size=PAGE_SIZE,
        )
