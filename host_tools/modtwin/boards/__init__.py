"""Boards: their pin maps, and putting the firmware on them."""
