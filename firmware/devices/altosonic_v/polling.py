"""Master mode (section 7.3.4). Only a master loads this."""

from compat import TYPE_CHECKING
from devices.altosonic_v.layout import CYCLE_MS, Layout
from modbus import master

if TYPE_CHECKING:
    from collections.abc import Callable

    from modbus.fields import Field

_MESSAGE_OF = {
    master.NOT_SENT: 33,
    master.TIMEOUT: 34,
    master.WRONG_UNIT: 35,
    master.WRONG_FUNCTION: 36,
    master.WRONG_DATA: 37,
    master.EXCEPTION: 44,
}
_FUNCTION_MESSAGES = {1: 38, 2: 38, 3: 39, 4: 39, 5: 40, 6: 41, 15: 42, 16: 43}
_UNPACKING_MESSAGES = {">H": 45, ">h": 46, ">i": 47, ">f": 48, ">d": 49}
_LIMITS = ((0, 247), (0, 65535), (0, 65535), (1, 2000), (1, 16), (0, 1), (1, 30_000))


def parse_blocks(text: str) -> list[list[int]]:
    try:
        blocks = [[int(number) for number in block.split(",")] for block in text.split(";")]
    except ValueError:
        blocks = [[]]
    for block in blocks:
        fits = [low <= number <= high for number, (low, high) in zip(block, _LIMITS)]
        if (
            len(blocks) > 20
            or len(block) != 7
            or not all(fits)
            or block[4] not in _FUNCTION_MESSAGES
        ):
            raise ValueError(
                "up to 20 of id,own,theirs,points,function,reversed,delay, joined by ;"
            )
    return blocks


def make_poller(
    layout: Layout, blocks: str, timeout_cycles: int, report: "Callable[[int], None]"
) -> master.Poller:
    def failed(problem: int, function: int, field: "Field | None") -> None:
        report(_MESSAGE_OF[problem])
        if problem == master.WRONG_DATA and field:
            report(_FUNCTION_MESSAGES[function])
            if function <= 4:
                report(_UNPACKING_MESSAGES[field.layout])

    transfers = [master.Transfer(*(b[:6] + [b[6] * CYCLE_MS])) for b in parse_blocks(blocks)]
    return master.Poller(layout, transfers, timeout_cycles * CYCLE_MS, failed)
