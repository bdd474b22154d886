"""Finds the official MicroPython images. Nothing is ever downloaded."""

import os
from pathlib import Path

import pytest

IMAGES = {
    "pico": "RPI_PICO-20260406-v1.28.0.uf2",
    "pico-w": "RPI_PICO_W-20260406-v1.28.0.uf2",
    "w5500-evb-pico": "W5500_EVB_PICO-20250809-v1.26.0.uf2",
}


def official_image(board):
    """The path of the board's image in the cache. Skips the test if it is not there."""
    cache = Path(os.environ.get("MODTWIN_CACHE") or Path.home() / ".cache" / "modtwin")
    path = cache / IMAGES[board]
    if not path.is_file():
        pytest.skip(f"{path} is missing; it comes from https://micropython.org/download/")
    return path
