"""The control channel's word for each reason why a request is refused or a frame is dropped."""

from modbus import dialect


def word_for(reason: int) -> str:
    return {
        dialect.MALFORMED: "malformed",
        dialect.UNKNOWN_FUNCTION: "function",
        dialect.NO_QUANTITY: "no_quantity",
        dialect.TOO_MANY: "too_many",
        dialect.WRONG_BYTE_COUNT: "byte_count",
        dialect.NO_SUCH_ADDRESS: "address",
        dialect.READ_ONLY: "read_only",
        dialect.TOO_WIDE: "too_wide",
        dialect.PART_OF_VALUE: "part_of_value",
        dialect.OUT_OF_RANGE: "out_of_range",
        dialect.BAD_COIL_VALUE: "coil_value",
        dialect.FILE_BYTE_COUNT: "file_byte_count",
        dialect.FILE_REFERENCE: "file_reference",
        dialect.FILE_RECORD_NUMBER: "file_record",
        dialect.FILE_TOO_MUCH: "file_too_much",
        dialect.NO_FILE_TO_READ: "no_file",
        dialect.NO_FILE_TO_WRITE: "file_read_only",
        dialect.FILE_STARTS_PAST_END: "file_offset",
        dialect.FILE_RUNS_PAST_END: "file_end",
        dialect.WRONG_TABLE: "wrong_table",
        dialect.BROADCAST_READ: "broadcast_read",
        dialect.BAD_CHECKSUM: "checksum",
        dialect.BAD_LENGTH: "length",
        dialect.OVERFLOW: "overflow",
        dialect.OTHER_UNIT: "other_unit",
        dialect.NOT_A_REQUEST: "not_a_request",
        dialect.OTHER_PROTOCOL: "other_protocol",
        dialect.NOT_MODBUS: "not_modbus",
        dialect.BEHAVIOUR_REFUSED: "behaviour_refused",
        dialect.BEHAVIOUR_FAILED: "behaviour_failed",
    }[reason]
