"""modtwin's firmware. A board runs this at power-up; on a PC it is `micropython main.py FOLDER`."""

import gc
import sys

_ON_FLASH = "/modtwin"
_GARBAGE_AT_START = 40_000  # bytes


def main(trial: object = None) -> None:
    platform: str = sys.platform
    if platform not in ("rp2", "esp32"):
        from ports.unix.start import run as run_on_pc

        sys.exit(run_on_pc(sys.argv[1]))

    # Else garbage fills the heap between what stays, and leaves no large block free.
    gc.threshold(_GARBAGE_AT_START)  # type: ignore[attr-defined]
    sys.path.insert(0, _ON_FLASH + "/code")
    from ports.board.start import run

    if platform == "rp2":
        from ports.rp2 import Rp2Port

        run(Rp2Port, _ON_FLASH, trial)
    else:
        from ports.esp32 import Esp32Port

        run(Esp32Port, _ON_FLASH, trial)


if __name__ == "__main__":
    main()
