"""The Modbus stack: bytes and time in, bytes out. It does no I/O and knows no device.

Framers and functions exchange a *message*: a buffer that holds the unit id, the function code
and the data. A function reads the request from it, writes the reply over it, and returns the
reply's size.
"""

MAX_MESSAGE = 254  # the unit id and the specification's longest PDU
BROADCAST = 0
