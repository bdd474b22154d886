"""A twin's Modbus traffic: fetched from the firmware, decoded, and written for Wireshark."""
