"""Links the firmware's many modules into a few small ones, for a board's RAM.

docs/architecture.md lists the steps, and what the firmware's source must obey. Each step has a
file here: `modules` (with `specialise` and `resolve`), `constants`, `texts`, `reach`, `units`,
`names` and `emit`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from modtwin.linker.constants import inline_constants
from modtwin.linker.emit import Emitter, Linked
from modtwin.linker.modules import Modules
from modtwin.linker.names import Names
from modtwin.linker.reach import Reach
from modtwin.linker.texts import READER_MODULE, move_texts
from modtwin.linker.units import Units

__all__ = ["Linked", "Program", "link"]


@dataclass(frozen=True)
class Program:
    """What to link.

    Attributes:
        folders: Where modules are searched.
        platform: The value of `sys.platform`.
        entry: The function to start, as "module:name". The first unit has it as `main`.
        resident: Modules that every run loads. Those that only a function imports, and that are
            not listed here, become units of their own, which are loaded when that function runs.
        exports: For each module, the names that must stay importable at run time.
        kept_names: Attribute and argument names that come from outside the source.
        is_open: Other code will run against it, so its public names all stay.
        texts_in_ram: Modules whose messages must be at hand when the heap or the flash has failed.
    """

    folders: Sequence[Path]
    platform: str
    entry: str
    resident: Sequence[str] = ()
    exports: Mapping[str, Sequence[str] | None] = field(default_factory=dict)  # None: all
    kept_names: frozenset[str] = frozenset()
    is_open: bool = False
    texts_in_ram: Sequence[str] = ()


def link(program: Program) -> Linked:
    modules = Modules(program.folders, program.platform)
    entry_module = program.entry.partition(":")[0]
    resident = [READER_MODULE, *program.resident, *program.exports]
    modules.load_all([READER_MODULE, entry_module, *resident])
    exports = {module: modules.exported(module, names) for module, names in program.exports.items()}
    inline_constants(modules, exports)
    texts = move_texts(modules, [*program.texts_in_ram, *modules.closure([entry_module])])
    reach = Reach(modules, program.entry, exports, program.kept_names, program.is_open)
    units = Units(modules, reach, entry_module, resident)
    names = Names(modules, reach, program.kept_names, program.is_open)
    return Emitter(modules, reach, units, names).emit(program.entry, exports, texts)
