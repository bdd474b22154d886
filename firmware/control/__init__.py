"""The control channel, by which a test or the panel reaches a twin. See docs/control.md."""
