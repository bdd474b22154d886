"""Links join a port's sockets and serial lines to the framers, and to the control channel."""
