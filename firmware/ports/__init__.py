"""A *port* is the code for one chip or operating system. No other part touches hardware."""
