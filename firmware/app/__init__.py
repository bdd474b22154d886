"""Wires the other parts together, and starts them: `board` on a board, and `pc` on a PC."""
