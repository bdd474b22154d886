"""What went over the wires: fetched from the firmware, decoded, and written for Wireshark."""
