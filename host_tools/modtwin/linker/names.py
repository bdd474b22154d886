"""Chooses the names of the linked code. On a board, each distinct name takes about 20 bytes of RAM.

So it uses names that MicroPython has in its ROM, and uses them again wherever they cannot meet: in
another class, function or unit.
"""

import array
import ast
import builtins
import io
import itertools
import socket
import string
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

from modtwin.linker.modules import Modules
from modtwin.linker.reach import Item, Reach, class_bases
from modtwin.linker.resolve import bound_names

_MAX_ATTRIBUTES = 110  # renamed ones in a family of classes; any more keep their names
_FOREIGN_TYPES = (list, dict, set, str, bytes, bytearray, memoryview, int, float, range, OSError)
_FOREIGN_ATTRIBUTES = {
    name
    for kind in (*_FOREIGN_TYPES, array.array, io.BufferedRandom, socket.socket)
    for name in dir(kind)
}
# These parts handle objects of MicroPython's own, such as pins and pollers, which CPython lacks.
_PARTS_WITH_FOREIGN_OBJECTS = ("ports", "core")


class Names:
    """The short name of each attribute that may have one, and the pools for other names."""

    def __init__(self, modules: Modules, reach: Reach, kept: frozenset[str], is_open: bool) -> None:
        nodes = [node for item in reach.live for part in item.parts for node in ast.walk(part)]
        # Text may reach `getattr`, and a keyword may become an attribute's name or reach a `**`.
        self._kept = set(kept)
        self._kept |= {node.arg for node in nodes if isinstance(node, ast.keyword) and node.arg}
        self._kept |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
        self._is_open = is_open
        variables = {node.id for node in nodes if isinstance(node, ast.Name)}
        variables |= {node.arg for node in nodes if isinstance(node, ast.arg)}
        attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
        of_classes = set(_families_with(reach.live))
        unused = _pool(self._kept | variables | attributes | of_classes)
        self.attribute_pool = list(itertools.islice(unused, _MAX_ATTRIBUTES))  # for arguments too
        self.global_pool = list(_pool({*kept, *variables, *of_classes, *self.attribute_pool}))
        self.function_pool = list(_pool(set()))
        self.attributes = self._name_attributes(reach.live, nodes)

    def arguments(self, function: ast.AST) -> dict[str, str]:
        """Return short names for the arguments of a function and of those inside it."""
        nodes = list(ast.walk(function))
        fixed = self._kept | {"self", *dir(builtins)}
        for node in nodes:
            if isinstance(node, ast.FunctionDef | ast.ClassDef | ast.ExceptHandler | ast.alias):
                fixed.add(str(node.name))
            elif isinstance(node, ast.Nonlocal):
                fixed.update(node.names)
        names = dict.fromkeys(node.arg for node in nodes if isinstance(node, ast.arg))
        free = [] if self._is_open else [name for name in names if name not in fixed]
        return dict(zip(free, self.attribute_pool, strict=False))

    def _name_attributes(self, items: list[Item], nodes: list[ast.AST]) -> dict[str, str]:
        """Give two attributes one name unless some object may have both."""
        families = _families_with(items)
        fixed = self._kept | _FOREIGN_ATTRIBUTES | _foreign_attributes(items)
        counts = Counter(node.attr for node in nodes if isinstance(node, ast.Attribute))
        on_any_object = {
            node.attr
            for node in nodes
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and not _on_self(node)
        }
        every_family = set().union(*families.values())
        used_in: dict[str, set[str]] = defaultdict(set)  # the families that have each short name
        chosen = {}
        for name in sorted(families, key=lambda name: (-counts[name], name)):
            if name in fixed or name.startswith("__") or (self._is_open and name[0] != "_"):
                continue
            owners = every_family if name in on_any_object else families[name]
            chosen[name] = next((n for n in self.attribute_pool if not used_in[n] & owners), name)
            used_in[chosen[name]] |= owners
        return chosen


def _pool(taken: set[str]) -> Iterator[str]:
    """Yield the names in MicroPython's ROM, which cost nothing, and then names of two letters."""
    _, in_rom = (Path(__file__).with_name("rom_names.txt")).read_text("utf-8").split("\n", 1)
    made_up = map("".join, itertools.product(string.ascii_uppercase, string.ascii_lowercase))
    return (name for name in itertools.chain(in_rom.split(), made_up) if name not in taken)


def _families_with(items: list[Item]) -> dict[str, set[str]]:
    """Return the families that define each attribute. Classes with a common base are a family."""
    bases = class_bases(items)

    def roots(name: str) -> set[str]:
        return {root for base in bases[name] if base in bases for root in roots(base)} or {name}

    families: dict[str, set[str]] = defaultdict(set)
    for item in items:
        if isinstance(item.node, ast.ClassDef):
            for name in bound_names(item.parts):
                families[name[1:]] |= roots(item.node.name)
        elif item.owner:
            for name in (item.method, *_stored_on_self(item.node)):
                families[name] |= roots(item.owner)
    return families


def _stored_on_self(method: ast.AST) -> Iterator[str]:
    for node in ast.walk(method):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store) and _on_self(node):
            yield node.attr


def _on_self(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id == "self"


def _foreign_attributes(items: list[Item]) -> set[str]:
    """Return the names that may belong to MicroPython's objects, or to a local class."""
    names = set()
    for item in items:
        handles_foreign = item.module.partition(".")[0] in _PARTS_WITH_FOREIGN_OBJECTS
        for node in (node for part in item.parts for node in ast.walk(part)):
            if isinstance(node, ast.Attribute) and not _on_self(node) and node.attr[0] != "_":
                is_of_built_in_module = isinstance(node.value, ast.Name) and node.value.id[0] == ":"
                # MicroPython's few names of several words, such as `write_pulses`, are not ours.
                if (handles_foreign and "_" not in node.attr) or is_of_built_in_module:
                    names.add(node.attr)
            elif isinstance(node, ast.ClassDef):
                names |= {name[1:] for name in bound_names(node.body)} | set(_stored_on_self(node))
    return names
