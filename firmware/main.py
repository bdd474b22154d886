"""modtwin's firmware: `micropython main.py FOLDER`, with the configuration in that folder."""

import sys


def main() -> None:
    from ports.unix.start import run

    sys.exit(run(sys.argv[1]))


if __name__ == "__main__":
    main()
