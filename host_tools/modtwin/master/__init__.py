"""A Modbus master, for a twin or a real device. It shares no code with the firmware."""
