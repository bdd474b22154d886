"""MicroPython's official images: pinned, downloaded once, and checked at each use."""

import hashlib
import http.client
import os
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from modtwin.errors import ModtwinError

SOURCE = "https://micropython.org/resources/firmware/"
_TIMEOUT_S = 20
_MAX_BYTES = 16 << 20


@dataclass(frozen=True)
class Pinned:
    file: str
    sha256: str

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256


PINNED = {
    "RPI_PICO": Pinned(
        "RPI_PICO-20260406-v1.28.0.uf2",
        "00aedb8431ebea83b470ef909509f16432c5b1b43e8f6eaf015f6f9560bc8152",
    ),
    "RPI_PICO_W": Pinned(
        "RPI_PICO_W-20260406-v1.28.0.uf2",
        "a0210c9c8a085391cb66f530c298a5a4fb804a9d072289254c24df5fdf210f7a",
    ),
    "W5500_EVB_PICO": Pinned(
        "W5500_EVB_PICO-20250809-v1.26.0.uf2",
        "9601974d89e35ab6e3282f29fa0a099f3e2376bc5cf62bf54fa0ed15d716b168",
    ),
    "ESP32_GENERIC": Pinned(
        "ESP32_GENERIC-20260406-v1.28.0.bin",
        "cd7820d02c35d34dd403b44263129c6a511b350aea8446c229890753fe240784",
    ),
}


def cache_folder() -> Path:
    return Path(os.environ.get("MODTWIN_CACHE") or "~/.cache/modtwin").expanduser()


def find_image(build: str, given: Path | None = None) -> Path:
    """Return the user's image if one is given, or else the pinned one, downloaded if needed."""
    if given:
        if not given.is_file():
            raise ModtwinError(f"--micropython {given} is not a file; give MicroPython's image")
        return given
    pinned = PINNED[build]
    path = cache_folder() / pinned.file
    try:
        if not (path.is_file() and pinned.matches(path.read_bytes())):
            content = _download(pinned, damaged=path.is_file())
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}.part")
            partial.write_bytes(content)
            partial.replace(path)
    except OSError as error:
        raise ModtwinError(
            f"cannot use the cache {path.parent}: {error.strerror}; name another in MODTWIN_CACHE"
        ) from None
    return path


def _download(pinned: Pinned, damaged: bool) -> bytes:
    url = SOURCE + pinned.file
    try:
        with urllib.request.urlopen(url, timeout=_TIMEOUT_S) as response:
            content: bytes = response.read(_MAX_BYTES)
        if pinned.matches(content):
            return content
        problem = f"what came does not have the SHA-256 {pinned.sha256}"
    except (OSError, http.client.HTTPException) as error:
        problem = str(getattr(error, "reason", error))
    raise ModtwinError(
        f"{'the cached image has the wrong hash, and modtwin ' if damaged else ''}cannot download "
        f"MicroPython ({problem}); get {url} yourself, and put it in {cache_folder()} "
        "or name it with --micropython"
    )
