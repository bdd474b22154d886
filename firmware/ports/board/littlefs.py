"""Sets up the file system on a board's flash."""

import vfs

from core.linked import start_up_only


@start_up_only
def remount(flash: object, write_size: int) -> None:
    """Have littlefs read 128 bytes at once, not 32.

    That halves the number of reads in a start, and the longest step of a write.
    """
    try:
        file_system = vfs.VfsLfs2(flash, readsize=128, progsize=write_size)
    except OSError:
        return  # another MicroPython, with another file system
    vfs.umount("/")
    vfs.mount(file_system, "/")
