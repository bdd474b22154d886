"""Collects what is wrong with a scenario, so that one error can name it all."""

from collections import Counter
from pathlib import Path

from modtwin.errors import ModtwinError

_MAX_NAMED = 20  # in one column; the others are counted


class Problems:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._named: list[tuple[int, str]] = []
        self._counts: Counter[str] = Counter()

    def __bool__(self) -> bool:
        return bool(self._named)

    def add(self, row: int, column: str, text: str) -> None:
        """Note a problem. Row 0 is the whole file. Those with no column are all named."""
        self._counts[column] += 1
        if not column or self._counts[column] <= _MAX_NAMED:
            self._named.append((row, text))

    def error(self) -> ModtwinError:
        in_order = sorted(self._named, key=lambda problem: (not problem[0], problem[0]))
        texts = [f"row {row}: {text}" if row else text for row, text in in_order]
        for column, count in self._counts.items():
            if column and count > _MAX_NAMED:
                texts.append(f"{column} has {count - _MAX_NAMED} more bad values")
        sentences = [text if text.endswith("?") else text + "." for text in texts]
        return ModtwinError(f"{self._path}: " + " ".join(sentences).removesuffix("."))
