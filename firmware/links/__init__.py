"""*Links* carry Modbus: each joins a port's socket or serial line to a framer and its slaves."""
