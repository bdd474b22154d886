"""Groups the modules into *units*: the files that a board loads."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from modtwin.linker.modules import Modules
from modtwin.linker.reach import Item, Reach, late_roots

# MicroPython's hash tables fill up completely before they grow, and its lookup cache and the
# RP2040's hashes have 8 bits. So a much larger table of globals would be slow.
_MAX_DEFINITIONS = 80
_WITH_ENTRY, _RESIDENT = (-2,), (-1,)  # the two groups of modules that every run loads


@dataclass(eq=False)
class Unit:
    name: str
    items: list[Item] = field(default_factory=list)
    is_resident: bool = False


class Units(list[Unit]):
    """The entry's unit, then the resident ones, then those that are loaded on demand.

    Modules share a unit only if they are always loaded together.
    """

    def __init__(
        self, modules: Modules, reach: Reach, entry_module: str, resident: Sequence[str]
    ) -> None:
        first = modules.closure([entry_module])
        self.loaded_at_start = first | modules.closure(resident)
        on_demand = [modules.closure(root) for root in sorted(late_roots(reach.live), key=sorted)]

        def group(module: str) -> tuple[int, ...]:
            """Return what loads a module: the start, or these indexes of `on_demand`."""
            if module in self.loaded_at_start:
                return _WITH_ENTRY if module in first else _RESIDENT
            return tuple(at for at, loaded in enumerate(on_demand) if module in loaded)

        groups: dict[tuple[int, ...], list[str]] = {_WITH_ENTRY: [], _RESIDENT: []}
        for module in modules:
            groups.setdefault(group(module), []).append(module)
        groups.pop((), None)  # no live code loads these
        self.of_symbol: dict[str, Unit] = {}
        for members in groups.values():
            self._add(members, reach)
        self.last_resident = [unit for unit in self if unit.is_resident][-1]

    def _add(self, modules: list[str], reach: Reach) -> None:
        unit = None
        for module in modules:
            items = [item for item in reach.live if item.module == module]
            if not items:
                continue
            if not unit or sum(len(item.symbols) for item in unit.items + items) > _MAX_DEFINITIONS:
                unit = Unit(f"m{len(self)}", is_resident=module in self.loaded_at_start)
                self.append(unit)
            unit.items += items
            self.of_symbol |= {symbol: unit for item in items for symbol in item.symbols}
