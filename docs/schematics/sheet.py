"""Places schemdraw's symbols by coordinates, in one style for all schematics."""

from collections.abc import Callable
from itertools import pairwise
from typing import Literal

import schemdraw
from schemdraw import elements as elm

Point = tuple[float, float]
Side = Literal["left", "right", "top", "bottom"]

_BOARD_COLOUR = "#0b57d0"
_NOTE_COLOUR = "#555555"
_MARGIN = 0.5
_LINE_HEIGHT = 0.42
_LABEL_SHIFT = 0.07  # schemdraw puts a label about this far up and to the right of its point


class Sheet(schemdraw.Drawing):
    """One schematic. X grows to the right, and Y upwards."""

    def wire(self, *points: Point) -> None:
        for start, end in pairwise(points):
            self.add(elm.Line().endpoints(start, end))

    def dots(self, *points: Point) -> None:
        for point in points:
            self.add(elm.Dot().at(point))

    def part(self, symbol: elm.Element2Term, start: Point, end: Point, label: str = "") -> None:
        """Place a part with two leads. Its label goes above it, or right of an upright one."""
        self.add(symbol.endpoints(start, end))
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        if label:
            upright = start[0] == end[0]
            self.text(
                (x + 0.25, y) if upright else (x, y + 0.25), label, "right" if upright else "top"
            )

    def resistor(self, start: Point, end: Point, label: str) -> None:
        self.part(elm.ResistorIEC(), start, end, label)

    def supply(self, at: Point, name: str = "3V3") -> None:
        self.add(elm.Vdd().at(at).theta(0))
        self.text((at[0], at[1] + 0.4), name, "top", _BOARD_COLOUR)

    def ground(self, at: Point, name: str = "GND") -> None:
        self.add(elm.Ground().at(at).theta(0))
        self.text((at[0], at[1] - 0.65), name, "bottom", _BOARD_COLOUR)

    def terminal(self, at: Point, name: str, side: Side, colour: str = "black") -> None:
        self.add(elm.Dot(open=True).at(at))
        self.text(at, name, side, colour)

    def board_pin(self, at: Point, name: str, side: Side) -> None:
        self.terminal(at, name, side, _BOARD_COLOUR)

    def note(self, at: Point, text: str, side: Side = "top") -> None:
        self.text(at, text, side, _NOTE_COLOUR)

    def barrier(self, start: Point, end: Point) -> None:
        """Draw the line between two sides that must not be joined."""
        self.add(elm.Line(ls="--", lw=1, color=_NOTE_COLOUR).endpoints(start, end))

    def text(self, at: Point, text: str, side: Side, colour: str = "black") -> None:
        """Write on one side of a point. Lines are placed singly, so that all viewers agree."""
        lines = text.split("\n")
        height = _LINE_HEIGHT * (len(lines) - 1)
        x = at[0] + {"left": -0.25, "right": 0.25}.get(side, 0)
        y = at[1] + {"top": 0.2 + height, "bottom": -0.5}.get(side, height / 2 - 0.12)
        align: Literal["left", "center", "right"] = (
            "right" if side == "left" else "left" if side == "right" else "center"
        )
        for index, line in enumerate(lines):
            label = (
                elm.Label().at((x - _LABEL_SHIFT, y - _LABEL_SHIFT - _LINE_HEIGHT * index)).theta(0)
            )
            self.add(label.label(line, halign=align, valign="base", ofst=(0, 0), color=colour))


def render(circuit: Callable[[Sheet], None]) -> bytes:
    """Return a circuit as SVG. Its background is white, so that it shows on a dark page too."""
    schemdraw.svgconfig.text = "text"
    sheet = Sheet(canvas="svg", show=False)
    sheet.config(
        fontsize=12, font="Arial, Helvetica, sans-serif", lw=1.5, bgcolor="white", margin=_MARGIN
    )
    circuit(sheet)
    return sheet.get_imagedata("svg") + b"\n"
