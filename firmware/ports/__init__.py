"""The machines that the firmware runs on. Only ports touch hardware."""
