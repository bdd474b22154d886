"""modtwin's firmware. A board runs this at power-up; on a PC it is `micropython main.py FOLDER`."""

import sys

from core import heap

_ON_FLASH = "/modtwin"
# Beyond MicroPython's first 56 kB. With its tables this is 68 KiB; ESP-IDF rounds up to 4 KiB.
_ESP32_MORE_HEAP = 67_500


def main(overrides: object = None) -> None:
    """Pick the port and run it. On a board, `overrides` replace entries of the configuration."""
    if sys.platform == "rp2":
        heap.reserve_bottom(heap.SIZE // 8)
        heap.start_up()
        from app.board import run
        from ports.rp2 import Rp2Port, remount_flash

        remount_flash()
        run(Rp2Port, _ON_FLASH, overrides)
    elif sys.platform == "esp32":
        heap.grow_by(_ESP32_MORE_HEAP)
        heap.start_up()
        from app.board import run
        from ports.esp32 import Esp32Port, remount_flash

        remount_flash()
        run(Esp32Port, _ON_FLASH, overrides)
    else:
        heap.start_up()
        from app.pc import run as run_on_pc

        sys.exit(run_on_pc(sys.argv[1]))


if __name__ == "__main__":
    main()
