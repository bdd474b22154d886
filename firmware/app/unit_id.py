"""Lets a twin answer to the unit id that one of its registers holds."""

from app.plant import slaves_of
from compat import TYPE_CHECKING
from modbus.slave import Units

if TYPE_CHECKING:
    from typing import Any

    from app.plant import Plant
    from app.twin import Twin


def follow_register(plant: "Plant", twin: "Twin", name: str) -> None:
    """Make the configured unit id the register's default, and move the twin when it changes."""
    device: Any = twin.device
    values, configured = device.values, twin.unit_id
    index = values.index(name)
    values.change_default(index, configured)

    def update(_: int = 0) -> None:
        if not 1 <= values.numbers[index] <= 255:  # the packed map's default is 0
            values.numbers[index] = configured
        if values.numbers[index] != twin.unit_id:
            twin.unit_id = values.numbers[index]
            _address_anew(plant, twin)

    update()
    device.image.watch(index, update)
    device.world.on_change(update)  # for a restart
    plant.loop.tasks.append(update)  # for what the behaviour stores


def _address_anew(plant: "Plant", moved: "Twin") -> None:
    link: Any
    for link in plant.links:
        if moved.device.slave in link.slaves:
            twins = [twin for twin in plant.twins if twin.device.slave in link.slaves]
            link.units = Units(slaves_of(twins), serial=link.units.is_serial)
            if link.kind in ("tcp", "tls") and not moved.device.dialect.any_tcp_unit:
                link.drop_read_plan()  # it has the old unit id
