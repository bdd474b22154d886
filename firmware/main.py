"""modtwin's firmware. A board runs this at power-up; on a PC it is `micropython main.py FOLDER`."""

import sys

_ON_FLASH = "/modtwin"
# At each import of one of these, a board would first search its flash for 6 ms.
_BUILT_INS = ("array", "binascii", "json", "machine", "os", "select", "struct", "time")


def main(trial: object = None) -> None:
    platform: str = sys.platform
    on_board = platform in ("rp2", "esp32")
    if on_board:
        for name in _BUILT_INS:
            sys.modules[name] = __import__(name)
        sys.path.insert(0, _ON_FLASH + "/code")
    import heap

    if platform == "rp2":  # an ESP32's heap would grow by it, at the cost of its Wi-Fi
        heap.keep_clear(heap.SIZE // 8)
    heap.start_up()
    if not on_board:
        from ports.unix.start import run as run_on_pc

        sys.exit(run_on_pc(sys.argv[1]))

    from ports.board.start import run

    if platform == "rp2":
        from ports.rp2 import Rp2Port

        run(Rp2Port, _ON_FLASH, trial)
    else:
        from ports.esp32 import Esp32Port

        run(Esp32Port, _ON_FLASH, trial)


if __name__ == "__main__":
    main()
