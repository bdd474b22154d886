"""How a device departs from the specification, as data: its *dialect*."""

# Why a request is refused. A function returns one of these in place of its reply's size: raising
# it would allocate, and so would the `try` that every good request then had to pass.
MALFORMED = -1  # its length is wrong for its function
UNKNOWN_FUNCTION = -2
NO_QUANTITY = -3
TOO_MANY = -4
WRONG_BYTE_COUNT = -5  # for its quantity
NO_SUCH_ADDRESS = -6
READ_ONLY = -7
TOO_WIDE = -8  # function 6, on a value of several registers
PART_OF_VALUE = -9  # function 16, likewise
OUT_OF_RANGE = -10
BAD_COIL_VALUE = -11
FILE_BYTE_COUNT = -12
FILE_REFERENCE = -13  # the reference type is not 6
FILE_RECORD_NUMBER = -14  # above 9999
FILE_TOO_MUCH = -15  # for one reply
NO_FILE_TO_READ = -16
NO_FILE_TO_WRITE = -17
FILE_STARTS_PAST_END = -18
FILE_RUNS_PAST_END = -19
WRONG_TABLE = -20  # bits asked of a field of registers, or the reverse

# Why a frame is dropped with no reply. `Device.noticed` gets these too.
BROADCAST_READ = -21
BAD_CHECKSUM = -22
BAD_LENGTH = -23  # too short, broken off, or with a pause in it
OVERFLOW = -24

# Why else a frame is dropped. `Device.noticed` does not get these.
OTHER_UNIT = -25
NOT_A_REQUEST = -26  # its function code is 128 or more
OTHER_PROTOCOL = -27
NOT_MODBUS = -28  # so its connection is closed

# Why a user's behaviour file ends a request.
BEHAVIOUR_REFUSED = -29  # with an exception code of its choice
BEHAVIOUR_FAILED = -30

# What the master gets for a refused request: no reply, or an exception code.
SILENCE = 0
ILLEGAL_FUNCTION = 1
ILLEGAL_ADDRESS = 2
ILLEGAL_VALUE = 3
DEVICE_FAILURE = 4

SPECIFICATION = {
    MALFORMED: ILLEGAL_VALUE,
    UNKNOWN_FUNCTION: ILLEGAL_FUNCTION,
    NO_QUANTITY: ILLEGAL_VALUE,
    TOO_MANY: ILLEGAL_VALUE,
    WRONG_BYTE_COUNT: ILLEGAL_VALUE,
    NO_SUCH_ADDRESS: ILLEGAL_ADDRESS,
    WRONG_TABLE: ILLEGAL_ADDRESS,
    READ_ONLY: ILLEGAL_ADDRESS,
    TOO_WIDE: ILLEGAL_ADDRESS,
    PART_OF_VALUE: ILLEGAL_ADDRESS,
    OUT_OF_RANGE: ILLEGAL_VALUE,
    BAD_COIL_VALUE: ILLEGAL_VALUE,
    FILE_BYTE_COUNT: ILLEGAL_VALUE,
    FILE_REFERENCE: ILLEGAL_ADDRESS,
    FILE_RECORD_NUMBER: ILLEGAL_ADDRESS,
    FILE_TOO_MUCH: ILLEGAL_ADDRESS,
    NO_FILE_TO_READ: ILLEGAL_ADDRESS,
    NO_FILE_TO_WRITE: ILLEGAL_ADDRESS,
    FILE_STARTS_PAST_END: ILLEGAL_ADDRESS,
    FILE_RUNS_PAST_END: ILLEGAL_ADDRESS,
    BEHAVIOUR_REFUSED: DEVICE_FAILURE,
    BEHAVIOUR_FAILED: DEVICE_FAILURE,
}


class Dialect:
    """A device's functions, limits and exception codes. The defaults are the specification's.

    Args:
        functions: The function codes that it supports. A user's own device has more by default.
        codes: An exception code, or SILENCE, for each reason that differs from SPECIFICATION.
        one_map: Function 2 reads the coils, and function 4 the holding registers.
        writes_run_on: A write may run on into read-only registers, which ignore it.
        any_tcp_unit: On TCP it answers to every unit id.
        connections: How many TCP masters it serves at once.
        frame_gap_characters: The silence that ends an RTU frame, if not the specification's.
        max_read_bits, max_write_bits, max_read_registers, max_write_registers: In one request.
        max_file_records: In one sub-request of function 20.

    Example:
        class Heater(OwnDevice):
            dialect = Dialect(functions=(3, 6, 16), codes={OUT_OF_RANGE: DEVICE_FAILURE})
    """

    def __init__(
        self,
        *,
        functions: tuple[int, ...] = (1, 2, 3, 4, 5, 6, 8, 15, 16),
        codes: dict[int, int] | None = None,
        one_map: bool = False,
        writes_run_on: bool = False,
        any_tcp_unit: bool = True,
        connections: int = 4,
        frame_gap_characters: float = 0,
        max_read_bits: int = 2000,
        max_write_bits: int = 1968,
        max_read_registers: int = 125,
        max_write_registers: int = 123,
        max_file_records: int = 124,
    ) -> None:
        self.functions = functions
        self.codes = codes or {}
        self.one_map = one_map
        self.writes_run_on = writes_run_on
        self.any_tcp_unit = any_tcp_unit
        self.connections = connections
        self.frame_gap_characters = frame_gap_characters
        self.max_read_bits = max_read_bits
        self.max_write_bits = max_write_bits
        self.max_read_registers = max_read_registers
        self.max_write_registers = max_write_registers
        self.max_file_records = max_file_records

    def code(self, reason: int) -> int:
        """Return the exception code for a refusal, or SILENCE."""
        return self.codes.get(reason, SPECIFICATION[reason])
