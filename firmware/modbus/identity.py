"""Functions 17 and 43/14: Report Server ID, and Read Device Identification."""

from compat import TYPE_CHECKING, Buffer, const
from modbus import MAX_MESSAGE, dialect

if TYPE_CHECKING:
    from modbus.slave import Slave

_RUNNING = const(0xFF)
_READ_IDENTIFICATION = const(14)  # function 43's only MEI type here
_ONE_OBJECT = const(4)  # a request's code; 1 to 3 ask for a category
_LAST_OBJECT = (0x02, 0x7F, 0xFF)  # of the basic, the regular and the extended category
_INDIVIDUAL_ACCESS = const(0x80)  # in the conformity level
_MORE_FOLLOWS = const(0xFF)
_HEAD = const(8)


class Identity:
    def __init__(self, server_id: int, objects: dict[int, bytes]) -> None:
        """`objects` are by their id. Ids 0 to 2 are required, and each has up to 244 bytes."""
        self.server_id = server_id
        self.objects = objects


def report_server_id(slave: "Slave", message: Buffer, size: int) -> int:
    """Reply with the id, the run indicator, and what fits of the vendor, product and revision."""
    if size != 2:
        return dialect.MALFORMED
    identity = slave.identity
    text = b" ".join([identity.objects[number] for number in range(3)])[: MAX_MESSAGE - 5]
    message[2 : 5 + len(text)] = bytes((2 + len(text), identity.server_id, _RUNNING)) + text
    return 5 + len(text)


def read_identification(slave: "Slave", message: Buffer, size: int) -> int:
    if size > 2 and message[2] != _READ_IDENTIFICATION:
        return dialect.UNKNOWN_FUNCTION
    if size != 5:
        return dialect.MALFORMED
    objects, code, first = slave.identity.objects, message[3], message[4]
    if code == _ONE_OBJECT:
        return _reply(objects, [first], message) if first in objects else dialect.NO_SUCH_ADDRESS
    if not 0 < code < _ONE_OBJECT:
        return dialect.OUT_OF_RANGE
    numbers = [number for number in sorted(objects) if number <= _LAST_OBJECT[code - 1]]
    start = numbers.index(first) if first in numbers else 0  # an unknown id starts at the first
    return _reply(objects, numbers[start:], message)


def _reply(objects: dict[int, bytes], numbers: list[int], message: Buffer) -> int:
    level = 1 + sum(max(objects) > last for last in _LAST_OBJECT)
    message[4:_HEAD] = bytes((_INDIVIDUAL_ACCESS | level, 0, 0, 0))
    size = _HEAD
    for number in numbers:
        entry = bytes((number, len(objects[number]))) + objects[number]
        if size + len(entry) > MAX_MESSAGE:
            message[5], message[6] = _MORE_FOLLOWS, number
            break
        message[size : size + len(entry)] = entry
        message[7] += 1
        size += len(entry)
    return size
