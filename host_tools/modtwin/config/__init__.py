"""What the firmware is to run, and the files in which users describe it."""
