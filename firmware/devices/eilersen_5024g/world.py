"""What a test can get and set: the plant around the terminal, and the settings in its menus."""

from compat import TYPE_CHECKING
from devices.eilersen_5024g.dosing import MAX_AUTO_REGISTER_S
from devices.eilersen_5024g.scale import MAX_CELLS, MAX_LOAD, UNIT
from world.parsers import MILLION, Decimal, Whole

if TYPE_CHECKING:
    from devices.eilersen_5024g.dosing import Dosing
    from devices.eilersen_5024g.feeder import Feeder
    from devices.eilersen_5024g.scale import Scale
    from world import World


def declare(world: "World", scale: "Scale", feeder: "Feeder", dosing: "Dosing") -> None:
    def decimal(name: str, owner: object, parse: Decimal, factor: int, stored_as: str = "") -> None:
        """Declare a decimal value that is held as an integer, multiplied by `factor`."""
        attribute = stored_as or name

        def write(millionths: int) -> None:
            setattr(owner, attribute, -(-millionths * factor // MILLION))  # rounds up, never to 0

        world.value(name, lambda: getattr(owner, attribute) / factor, write, parse)

    amount = Decimal(0, MAX_LOAD)
    decimal("load", scale, Decimal(-MAX_LOAD, MAX_LOAD), UNIT)
    decimal("noise", scale, amount, UNIT)
    decimal("capacity", scale, amount, UNIT)
    decimal("zero_range", scale, amount, UNIT)
    decimal("coarse_rate", feeder, amount, UNIT // 1000)
    decimal("fine_rate", feeder, amount, UNIT // 1000)
    decimal("afterflow", feeder, amount, UNIT)
    decimal("auto_register_s", dosing, Decimal(0, MAX_AUTO_REGISTER_S), 1000, "auto_register_ms")
    world.attributes(
        scale,
        seed=Whole(0, 9999),
        cell_fault=Whole(0, MAX_CELLS),
        weight_unit=scale.SETTINGS["weight_unit"],
        decimals=scale.SETTINGS["decimals"],
        cells=scale.SETTINGS["cells"],
    )
    world.attributes(
        dosing, total_dosed=dosing.TOTALS["total_dosed"], weighings=Whole(0, 0x7FFF_FFFF)
    )
    world.value("gross", scale.gross)
    world.value("net", scale.net)
