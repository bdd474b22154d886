"""The event loop, the device clock and the heap: what every other part runs on."""
