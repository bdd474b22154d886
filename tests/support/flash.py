"""A NOR flash in RAM under MicroPython's own littlefs. It runs on the unix port, not on CPython."""

import vfs

BLOCK = 4096
_IO_ERROR = -5


class Flash:
    """After `bytes_left` bytes the power goes, and every write fails. An erase counts as two."""

    def __init__(self, blocks):
        self.data = bytearray(b"\xff" * (BLOCK * blocks))
        self.erases = [0] * blocks
        self.reads = self.erased = 0
        self.bytes_left = None
        vfs.VfsLfs2.mkfs(self, progsize=256)

    def mount(self, path):
        """As `ports.rp2.remount_flash` does."""
        try:
            vfs.umount(path)
        except OSError:
            pass
        vfs.mount(vfs.VfsLfs2(self, readsize=128, progsize=256), path)

    def readblocks(self, block, buffer, offset=0):
        self.reads += 1
        at = BLOCK * block + offset
        buffer[:] = memoryview(self.data)[at : at + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        at, count = BLOCK * block + offset, self._spend(len(buffer))
        self.data[at : at + count] = bytes(buffer)[:count]
        return _IO_ERROR if count < len(buffer) else 0

    def ioctl(self, operation, block):
        if operation == 6:
            self.erases[block] += 1
            self.erased += 1
            count = self._spend(2) * BLOCK // 2
            self.data[BLOCK * block : BLOCK * block + count] = b"\xff" * count
            if count < BLOCK:
                return _IO_ERROR
        return {4: len(self.erases), 5: BLOCK}.get(operation, 0)

    def _spend(self, count):
        if self.bytes_left is not None:
            count = min(count, self.bytes_left)
            self.bytes_left -= count
        return count
