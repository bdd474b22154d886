"""Writes each schematic to its SVG file."""

from pathlib import Path

from docs.schematics.circuits import CIRCUITS
from docs.schematics.sheet import render

for name, circuit in CIRCUITS.items():
    Path(__file__).with_name(f"{name}.svg").write_bytes(render(circuit))
