"""Running the firmware on this machine."""
