"""The paths of the firmware and the board files that ship with the host tools."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has them inside the package, and a checkout at its top.
_ROOT = _PACKAGE if (_PACKAGE / "firmware").is_dir() else _PACKAGE.parents[1]

FIRMWARE = _ROOT / "firmware"
BOARDS = _ROOT / "board_files" if _ROOT == _PACKAGE else _ROOT / "boards"
