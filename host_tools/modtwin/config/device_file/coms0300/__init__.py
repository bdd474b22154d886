"""The ALTOSONIC V's COMS0300.DAT (docs/devices/altosonic-v-config.md)."""

from collections.abc import Collection

from modtwin.config.device_file.coms0300.fields import FIELD_NUMBERS, read_fields
from modtwin.config.device_file.coms0300.poll_blocks import read_poll_blocks
from modtwin.config.device_file.coms0300.syntax import Parameters
from modtwin.config.device_file.setup import Setup
from modtwin.core.line import Line

_FLAG = (0, 1)
_BAUDS = (1200, 2400, 4800, 9600, 19200)
_MASTER = 2
_POLL_TIMEOUT = "REQUEST_TO_RESPONSE_TIMEOUT"

# Key, allowed values and error number. A twin ignores these keys,
# but the flow processor would not start with a wrong one.
_HARDWARE = (
    ("UFC_UART_INTERRUPT", (3, 4), 1007),
    ("UFC_UART_BAUDRATE", (28800,), 1007),
    ("UFC_UART_RTS_MODE", _FLAG, 1007),
    ("MODBUS_UART_INTERRUPT", (3, 4), 1001),
)


def read(path: str) -> Setup:
    file = Parameters(path)
    _check_hardware(file)
    line = _line(file)
    de_active_low = file.number("MODBUS_UART_RTS_MODE", _FLAG, 1005) == 0
    is_master = file.number("MODBUS_DEVICE_TYPE", (1, _MASTER)) == _MASTER
    modicon = file.number("MODBUS_MODICON_COMPAT", _FLAG)
    unit = file.number("MODBUS_SLAVE_ID", range(0 if is_master else 1, 248)) or 1
    values: dict[str, object] = {
        "role": "master" if is_master else "slave",
        "modicon": modicon,
        "flag_hold": file.number("FLAG_HOLD_TIME", range(30_001)),
        "input_timeout": file.number("TIME_OUT_ON_READIN", range(86_401)),
        "time_correction": file.number("TIME_CORRECTION_MODBUS", _FLAG),
    }
    fields = read_fields(file, bool(modicon))
    for field in fields:
        values[f"datafield_start{field.number}"] = field.start
        values[f"datafield_reversed{field.number}"] = file.number(
            f"ACCES MODE {field.number}", _FLAG
        )
    if is_master or _POLL_TIMEOUT in file:
        values["poll_timeout"] = file.number(_POLL_TIMEOUT, range(1, 30_001))
    values["poll_blocks"] = read_poll_blocks(file, fields) if is_master else ""
    return Setup(path, line, de_active_low, unit, values, _later_fields(file))


def replaced_by(names: Collection[str]) -> Collection[str]:
    """Return the earlier settings that `names` make obsolete.

    `reversed` sets all seven fields, and the firmware applies its values in no fixed order.
    """
    each = {f"datafield_reversed{number}" for number in FIELD_NUMBERS}
    if "reversed" in names:
        return each
    return {"reversed"} if each <= set(names) else ()


def _later_fields(file: Parameters) -> tuple[str, ...]:
    """Return a warning for each data field that only later units have."""
    return tuple(
        f"{file.place(line)}: DATAFIELD {number} is ignored; the twin has fields "
        f"{FIELD_NUMBERS[0]} to {FIELD_NUMBERS[-1]}, as software version 0300 does"
        for number, line in file.numbered("DATAFIELD").items()
        if number not in FIELD_NUMBERS
    )


def _check_hardware(file: Parameters) -> None:
    for key in ("UFC_UART_BASEADDRESS", "MODBUS_UART_BASEADDRESS"):
        if key in file:
            file.check_hexadecimal(key)
    for key, allowed, error in _HARDWARE:
        if key in file:
            file.number(key, allowed, error)


def _line(file: Parameters) -> Line:
    baud = file.number("MODBUS_UART_BAUDRATE", _BAUDS, 1002)
    bits = file.number("MODBUS_UART_N_DATABITS", (7, 8), 1006)
    stop_bits = file.number("MODBUS_UART_N_STOPBITS", (1, 2), 1004)
    parity = "NOE"[file.number("MODBUS_UART_PARITY", (0, 1, 2), 1003)]
    echo = file.number("MODBUS_UART_HALF_DUPLEX", _FLAG)
    mode = ("ascii", "rtu")[file.number("MODBUS_TRANSFER_MODE", _FLAG)]
    if mode == "rtu" and bits != 8:
        raise file.error(
            1006,
            file.line_of("MODBUS_UART_N_DATABITS"),
            "RTU needs 8 data bits; make MODBUS_UART_N_DATABITS 8, or MODBUS_TRANSFER_MODE 0",
        )
    return Line(mode, baud, f"{bits}{parity}{stop_bits}", echo=bool(echo))
