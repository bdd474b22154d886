"""Finds the code that can run at all, and the part of it that can still run after start-up.

It goes by names, not by types: a method counts as used if its class is, and if any used code names
an attribute like it.
"""

import ast
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from modtwin.linker.modules import Exports, Modules, late_imports
from modtwin.linker.resolve import LateImport, bound_names, is_symbol

START_UP_ONLY = "core.linked:start_up_only"


@dataclass
class Uses:
    symbols: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)
    late_modules: set[str] = field(default_factory=set)
    values: set[str] = field(default_factory=set)  # the symbols that are more than a base class
    through_super: set[str] = field(default_factory=set)  # attributes

    def add(self, other: "Uses") -> None:
        self.symbols |= other.symbols
        self.attributes |= other.attributes
        self.late_modules |= other.late_modules
        self.values |= other.values
        self.through_super |= other.through_super


@dataclass(eq=False)
class Item:
    """A top-level statement, or a method. A class's item stands for all but its methods."""

    module: str
    node: ast.stmt
    owner: str | None = None  # of a method: its class's symbol

    def __post_init__(self) -> None:
        decorators = getattr(self.node, "decorator_list", [])
        marks = [each for each in decorators if ast.unparse(each) == START_UP_ONLY]
        self.is_start_up_only = bool(marks)
        for mark in marks:
            decorators.remove(mark)
        self.symbols = set() if self.owner else set(filter(is_symbol, bound_names([self.node])))
        self.method = self.node.name[1:] if self.owner else ""  # type: ignore[attr-defined]
        self.parts: list[ast.AST] = [self.node]
        if isinstance(self.node, ast.ClassDef):
            rest = [each for each in self.node.body if not isinstance(each, ast.FunctionDef)]
            self.parts = [*self.node.bases, *rest]
        self.uses = _uses(node for part in self.parts for node in ast.walk(part))
        if isinstance(self.node, ast.ClassDef):
            self.uses.values = _uses(node for part in rest for node in ast.walk(part)).values


class Reach:
    """Finds the items that can run. They are `live`, and the units hold them."""

    def __init__(
        self, modules: Modules, entry: str, exports: Exports, kept: frozenset[str], is_open: bool
    ) -> None:
        self._modules = modules
        self._items = [item for name in modules for item in _items(name, modules[name].body)]
        exported = _uses(node for each in exports.values() for node in each.values())
        outside = Uses({entry}, set(kept))
        if is_open:
            outside.symbols |= exported.symbols
            outside.attributes |= {item.method for item in self._items if item.method[:1] != "_"}

        self.used = Uses()
        self.used.add(outside)
        self.used.add(exported)
        self._bases = class_bases(self._items)
        self._methods = {(item.owner, item.method) for item in self._items if item.owner}
        self._is_open = is_open
        self.live = _spread(self._items, self.used, self._is_live)

        self.used_serving = outside
        for item in self.live:
            self.used_serving.add(_escapes(item))

    def find_serving(self, loaded_at_start: set[str]) -> set[Item]:
        """Return the items that can run after start-up.

        A module that is loaded later runs its top level then, so all of it counts.
        """
        loaded_by = {
            name: self._modules.closure([name]) - loaded_at_start for name in self._modules
        }

        def is_serving(item: Item, uses: Uses) -> bool:
            if any(item.module in loaded_by[name] for name in uses.late_modules):
                return True
            if item.is_start_up_only:
                return False
            if item.method == "__init__":
                return item.owner in self._with_bases(uses.symbols)
            if item.owner:
                return item.method.startswith("__") or item.method in uses.attributes
            is_function = isinstance(item.node, ast.FunctionDef)
            return is_function and bool(item.symbols & uses.symbols)

        serving = _spread(self.live, self.used_serving, is_serving)
        return {item for item in serving if not item.is_start_up_only}

    def _is_live(self, item: Item, uses: Uses) -> bool:
        if item.owner:
            is_named = item.method.startswith("__") or item.method in uses.attributes
            return is_named and item.owner in uses.symbols and not self._is_hidden(item, uses)
        return bool(item.symbols & uses.symbols) or not item.symbols

    def _is_hidden(self, item: Item, uses: Uses) -> bool:
        """Return whether every class that has objects overrides a method, and none calls it."""
        if self._is_open or item.method in uses.through_super:
            return False
        classes = self._bases.keys() & uses.values
        return not any(self._finds(name, item) for name in classes)

    def _finds(self, name: str, item: Item) -> bool:
        """Return whether a class's objects can get a method by its name."""
        if (name, item.method) in self._methods:
            return name == item.owner
        return any(self._finds(base, item) for base in self._bases.get(name, ()))

    def _with_bases(self, symbols: Iterable[str]) -> set[str]:
        classes = set(self._bases.keys() & symbols)
        bases = {base for name in classes for base in self._bases[name]}
        return classes | self._with_bases(bases) if classes else classes


def class_bases(items: Iterable[Item]) -> dict[str, list[str]]:
    """Return the bases of each class, by its symbol."""
    return {
        item.node.name: [base.id for base in item.node.bases if isinstance(base, ast.Name)]
        for item in items
        if isinstance(item.node, ast.ClassDef)
    }


def _spread(items: list[Item], uses: Uses, is_reached: Callable[[Item, Uses], bool]) -> list[Item]:
    """Add the uses of each item that is reached, until no more is. Return those items."""
    reached: set[Item] = set()
    while found := [item for item in items if item not in reached and is_reached(item, uses)]:
        for item in found:
            reached.add(item)
            uses.add(item.uses)
    return [item for item in items if item in reached]


def _items(module: str, body: list[ast.stmt]) -> Iterator[Item]:
    for node in body:
        if not isinstance(node, ast.Pass):
            yield Item(module, node)
        if isinstance(node, ast.ClassDef):
            methods = [each for each in node.body if isinstance(each, ast.FunctionDef)]
            yield from (Item(module, method, node.name) for method in methods)


def _uses(nodes: Iterable[ast.AST]) -> Uses:
    """Collect what the nodes refer to. Text counts as an attribute, since `getattr` may get it."""
    uses = Uses()
    for node in nodes:
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
            if is_symbol(node.id):
                uses.symbols.add(node.id)
                uses.values.add(node.id)
            elif node.id[0] == ".":
                uses.attributes.add(node.id[1:])
        elif isinstance(node, ast.Attribute):
            uses.attributes.add(node.attr)
            if isinstance(node.value, ast.Call) and ast.unparse(node.value.func) == "super":
                uses.through_super.add(node.attr)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            uses.attributes.add(node.value)
        elif isinstance(node, LateImport):
            uses.late_modules |= node.modules
    return uses


def _escapes(item: Item) -> Uses:
    """Return what an item may leave for later: its inner functions, and what it does not call."""
    base_count = len(item.node.bases) if isinstance(item.node, ast.ClassDef) else 0
    nodes = [node for part in item.parts[base_count:] for node in ast.walk(part)]
    called = {node.func for node in nodes if isinstance(node, ast.Call)}
    escapes = _uses(
        node
        for node in nodes
        if node not in called and not isinstance(node, LateImport) and not _is_store(node)
    )
    for node in nodes:
        runs_later = isinstance(node, ast.FunctionDef | ast.Lambda | ast.GeneratorExp)
        if runs_later and node is not item.node:
            escapes.add(_uses(ast.walk(node)))
    if _is_generator(item.node):
        escapes.add(item.uses)
    return escapes


def _is_store(node: ast.AST) -> bool:
    return isinstance(getattr(node, "ctx", None), ast.Store)


def _is_generator(node: ast.AST) -> bool:
    return any(isinstance(each, ast.Yield | ast.YieldFrom) for each in ast.walk(node))


def late_roots(items: Iterable[Item]) -> set[frozenset[str]]:
    """Return the modules of each import inside a function."""
    return {
        frozenset(late.modules)
        for item in items
        for part in item.parts
        for late in late_imports(part)
    }
