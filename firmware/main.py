"""modtwin's firmware. A board runs this at power-up; on a PC it is `micropython main.py FOLDER`."""

import sys

_ON_FLASH = "/modtwin"
# At each import of one of these, a board would first search its flash for 6 ms.
_BUILT_INS = ("array", "binascii", "json", "machine", "os", "select", "struct", "time")


def main(overrides: object = None) -> None:
    """Pick the port and run it. On a board, `overrides` replace entries of the configuration."""
    platform: str = sys.platform
    on_board = platform in ("rp2", "esp32")
    if on_board:
        for name in _BUILT_INS:
            sys.modules[name] = __import__(name)
        sys.path.insert(0, _ON_FLASH + "/code")
    from core import heap

    if platform == "rp2":  # an ESP32's heap would grow by it, at the cost of its Wi-Fi
        heap.reserve_bottom(heap.SIZE // 8)
    heap.start_up()
    if not on_board:
        from app.pc import run as run_on_pc

        sys.exit(run_on_pc(sys.argv[1]))

    from app.board import run

    if platform == "rp2":
        from ports.rp2 import Rp2Port

        run(Rp2Port, _ON_FLASH, overrides)
    else:
        from ports.esp32 import Esp32Port

        run(Esp32Port, _ON_FLASH, overrides)


if __name__ == "__main__":
    main()
