"""Master mode (section 7.3.4): the poll blocks. This module is loaded only when there are some."""

from compat import TYPE_CHECKING, const
from devices.altosonic_v.layout import CYCLE_MS, Layout
from modbus import master

if TYPE_CHECKING:
    from collections.abc import Callable

    from modbus.fields import Field

# The system messages for a failed poll: by its cause, by its function, and by the type of its data.
_FAILURE_MESSAGES = {
    master.NOT_SENT: 33,
    master.TIMEOUT: 34,
    master.WRONG_UNIT: 35,
    master.WRONG_FUNCTION: 36,
    master.WRONG_DATA: 37,
    master.EXCEPTION: 44,
}
_FUNCTION_MESSAGES = {1: 38, 2: 38, 3: 39, 4: 39, 5: 40, 6: 41, 15: 42, 16: 43}
_UNPACKING_MESSAGES = {">H": 45, ">h": 46, ">i": 47, ">f": 48, ">d": 49}
_LAST_READ_FUNCTION = const(4)

_MAX_BLOCKS = const(20)
# A poll block is seven numbers: slave id, master register, slave register, points, function,
# reversed, and the delay in cycles. `_LIMITS` has the minimum and maximum of each.
_FUNCTION = const(4)
_DELAY = const(6)
_BLOCK_LENGTH = const(7)
_LIMITS = ((0, 247), (0, 65535), (0, 65535), (1, 2000), (1, 16), (0, 1), (1, 30_000))


def parse_blocks(text: str) -> list[list[int]]:
    try:
        blocks = [[int(number) for number in block.split(",")] for block in text.split(";")]
    except ValueError:
        blocks = [[]]
    for block in blocks:
        in_range = [low <= number <= high for number, (low, high) in zip(block, _LIMITS)]
        if (
            len(blocks) > _MAX_BLOCKS
            or len(block) != _BLOCK_LENGTH
            or not all(in_range)
            or block[_FUNCTION] not in _FUNCTION_MESSAGES
        ):
            raise ValueError(
                "up to 20 of id,own,theirs,points,function,reversed,delay, joined by ;"
            )
    return blocks


def make_poller(
    layout: Layout, blocks: str, timeout_cycles: int, report: "Callable[[int], None]"
) -> master.Poller:
    def failed(problem: int, function: int, field: "Field | None") -> None:
        report(_FAILURE_MESSAGES[problem])
        if problem == master.WRONG_DATA and field:
            report(_FUNCTION_MESSAGES[function])
            if function <= _LAST_READ_FUNCTION:
                report(_UNPACKING_MESSAGES[field.layout])

    transfers = [
        master.Transfer(*(block[:_DELAY] + [block[_DELAY] * CYCLE_MS]))
        for block in parse_blocks(blocks)
    ]
    return master.Poller(layout, transfers, timeout_cycles * CYCLE_MS, failed)
