"""The front panel: a page for the browser, served by the host over the control channel."""
