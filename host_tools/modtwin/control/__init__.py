"""The host's end of the control channel, over TCP and USB (docs/control.md)."""
