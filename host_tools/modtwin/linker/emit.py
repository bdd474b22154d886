"""Writes each unit's source, and the table that makes a traceback readable again."""

import ast
from collections import Counter
from dataclasses import dataclass

from modtwin.linker.modules import Exports, Modules
from modtwin.linker.names import Names
from modtwin.linker.reach import Item, Reach
from modtwin.linker.resolve import LateImport, is_symbol
from modtwin.linker.specialise import is_native
from modtwin.linker.units import Unit, Units

_RELEASE = "__del__"  # `core.linked` calls it. MicroPython has this name in its ROM
_COMMON_BUILT_INS = (
    *("abs", "bool", "bytes", "int", "isinstance"),
    *("len", "max", "min", "range", "str"),
)
_ONE_BYTE_NAMES = 126  # the first names of a file take one byte in the bytecode, and the rest two


@dataclass(frozen=True)
class Linked:
    """The linker's output.

    Attributes:
        sources: Each unit's Python source, by its name. The first has the entry, as `main`.
        resident: The units that every run loads.
        modules: The source modules in each unit.
        symbols: A line for each function: its unit, its short name, its file and its real name.
        texts: The file of that name, which belongs beside the units.
    """

    sources: dict[str, str]
    resident: list[str]
    modules: dict[str, list[str]]
    symbols: str
    texts: bytes


class Emitter:
    def __init__(self, modules: Modules, reach: Reach, units: Units, names: Names) -> None:
        self.modules, self.reach, self.units, self.names = modules, reach, units, names
        self.serving = reach.find_serving(units.loaded_at_start)
        self.symbol_lines: list[str] = []
        self.globals: dict[Unit, dict[str, str]] = {}  # the short name of each symbol
        exceptions = _exception_classes(reach.live)
        for unit in units:
            symbols = [symbol for item in unit.items for symbol in sorted(item.symbols)]
            self.globals[unit] = dict(zip(symbols, names.global_pool, strict=False))
            # A message shows an exception's class.
            self.globals[unit] |= {each: each.partition(":")[2] for each in exceptions & {*symbols}}

    def emit(self, entry: str, exports: Exports, texts: bytes) -> Linked:
        sources = {}
        for unit in self.units:
            writer = _UnitWriter(self, unit)
            if unit is self.units.of_symbol[entry]:
                writer.add_assignment("main", ast.Name(entry, ast.Load()))
            if unit is self.units.last_resident:
                writer.add_exports(exports)
            sources[unit.name] = writer.source()
        return Linked(
            sources,
            [unit.name for unit in self.units if unit.is_resident],
            {unit.name: list(dict.fromkeys(i.module for i in unit.items)) for unit in self.units},
            "".join(self.symbol_lines),
            texts,
        )


class _UnitWriter(ast.NodeTransformer):
    def __init__(self, emitter: Emitter, unit: Unit) -> None:
        self._emitter, self._unit, self._names = emitter, unit, emitter.names
        self._globals = dict(emitter.globals[unit])  # with those that it imports
        self._imported: list[str] = []
        self._late: set[str] = set()  # the symbols that the current function imports itself
        self._arguments: dict[str, str] = {}
        self._built_ins: set[str] = set()
        self._function_names = {self._globals[each] for each in self._function_symbols()}
        self._methods = {item.node: item for item in unit.items if item.owner}
        self._body = [self._statement(item) for item in unit.items if not item.owner]

    def add_assignment(self, name: str, value: ast.expr) -> None:
        self._body.append(ast.Assign([ast.Name(name, ast.Store())], self.visit(value), lineno=0))

    def add_exports(self, exports: Exports) -> None:
        """Put a class into `sys.modules` for each exported module and for its packages."""
        modules = self.visit(ast.Attribute(ast.Name(":sys", ast.Load()), "modules", ast.Load()))
        table = ast.unparse(modules)
        parts = [name.split(".") for name in exports]
        with_packages = {".".join(each[: end + 1]) for each in parts for end in range(len(each))}
        for name in sorted(with_packages):
            members = {k: ast.unparse(self.visit(v)) for k, v in exports.get(name, {}).items()}
            entries = ", ".join(f"{key!r}: {value}" for key, value in members.items())
            package, _, last = name.rpartition(".")
            in_package = f" = {table}[{package!r}].{last}" if package else ""
            line = f"{table}[{name!r}]{in_package} = type({last!r}, (), {{{entries}}})"
            self._body += ast.parse(line).body

    def source(self) -> str:
        text = "\n".join([*self._imports(), *map(ast.unparse, self._body), *self._release()])
        return f"{_most_used_first(text)}\n{text}\n"

    # Parts of the file

    def _imports(self) -> list[str]:
        lines = [self._import(symbol) for symbol in self._imported]
        # A built-in is looked for among the globals first, and a miss searches their whole table.
        return lines + [f"{name} = {name}" for name in sorted(self._built_ins)]

    def _import(self, symbol: str) -> str:
        if symbol[0] == ":":
            module, _, name = symbol[1:].partition(".")
        else:
            unit = self._emitter.units.of_symbol[symbol]
            module, name = unit.name, self._emitter.globals[unit][symbol]
        # `from … import` would leave a tuple of the name among the unit's constants.
        return f"{self._globals[symbol]} = __import__({module!r})" + (f".{name}" if name else "")

    def _release(self) -> list[str]:
        """Return a function that deletes what only start-up needs, and then itself."""
        emitter = self._emitter
        if all(item in emitter.serving for item in self._unit.items):
            return []  # it may be loaded after start-up
        methods = [
            f"{self._globals[item.owner]}.{self._attribute(item.method)}"
            for item in self._unit.items
            if item.owner and item not in emitter.serving
        ]
        owned = [*emitter.globals[self._unit], *self._imported]
        needed = emitter.reach.used_serving.symbols
        marked = {
            each for item in emitter.reach.live if item.is_start_up_only for each in item.symbols
        }
        names = [self._globals[each] for each in owned if each not in needed or each in marked]
        return [
            f"def {_RELEASE}():",
            f"    global {', '.join([*names, _RELEASE])}",
            # After a `del` from a class, MicroPython's table would still point to the function.
            *(f"    {method} = None" for method in methods),
            f"    del {', '.join([*names, _RELEASE])}",
        ]

    def _statement(self, item: Item) -> ast.stmt:
        node = item.node
        if not isinstance(node, ast.ClassDef):
            return self._rewritten(item, node)
        result = ast.ClassDef(self._global(node.name), [], [], [], [])  # type: ignore[call-arg,unused-ignore]
        result.bases = [self.visit(base) for base in node.bases]
        members = [
            (each, self._rewritten(self._methods.get(each, item), each))
            for each in node.body
            if each in self._methods or not isinstance(each, ast.FunctionDef)
        ]
        in_use = {n.id for _, m in members for n in _class_level(m) if isinstance(n, ast.Name)}
        in_use |= {member.name for _, member in members if isinstance(member, ast.FunctionDef)}
        for original, member in members:
            result.body.append(member)
            if isinstance(member, ast.FunctionDef):
                result.body += self._name_uniquely(self._methods[original], member, in_use)
        # MicroPython has just stored these two. Deleted first, they leave their room to others.
        result.body[:0] = ast.parse("del __module__, __qualname__").body
        return result

    def _rewritten(self, item: Item, node: ast.stmt) -> ast.stmt:
        self._arguments = self._names.arguments(node)
        result: ast.stmt = self.visit(node)
        if isinstance(result, ast.FunctionDef) and not item.owner:
            self._add_symbol(item, result.name, min(item.symbols).partition(":")[2])
        return ast.fix_missing_locations(result)

    def _name_uniquely(
        self, item: Item, method: ast.FunctionDef, taken: set[str]
    ) -> list[ast.stmt]:
        """Define a method under a name that no other function of the unit has, then rename it.

        A traceback shows the first name, which `symbols` can translate.
        """
        free = (name for name in self._names.function_pool if name not in self._function_names)
        unique = next(name for name in free if name not in taken)
        self._function_names.add(unique)
        self._add_symbol(item, unique, f"{str(item.owner).partition(':')[2]}.{item.method}")
        attribute, method.name = method.name, unique
        return ast.parse(f"{attribute} = {unique}; del {unique}").body

    def _add_symbol(self, item: Item, short: str, real: str) -> None:
        file = self._emitter.modules[item.module].file
        self._emitter.symbol_lines.append(f"{self._unit.name} {short} {file} {real}\n")

    def _function_symbols(self) -> list[str]:
        functions = [item for item in self._unit.items if isinstance(item.node, ast.FunctionDef)]
        return [symbol for item in functions for symbol in item.symbols]

    # Names

    def _global(self, symbol: str) -> str:
        if symbol not in self._globals:
            taken = set(self._globals.values())
            self._globals[symbol] = next(n for n in self._names.global_pool if n not in taken)
        is_own = symbol in self._emitter.globals[self._unit]
        if not is_own and symbol not in self._late and symbol not in self._imported:
            self._imported.append(symbol)
        return self._globals[symbol]

    def _attribute(self, name: str) -> str:
        return self._names.attributes.get(name, name)

    def _rename(self, name: str) -> str:
        if is_symbol(name):
            return self._global(name)
        return self._attribute(name[1:]) if name[0] == "." else self._arguments.get(name, name)

    def visit_Name(self, node: ast.Name) -> ast.Name:
        if node.id in _COMMON_BUILT_INS:
            self._built_ins.add(node.id)
        return ast.Name(self._rename(node.id), node.ctx)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        node.attr = self._attribute(node.attr)
        return self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST:
        """Keep `a, b = c, d` as it is. With the brackets of `unparse`, it would make a tuple."""
        self.generic_visit(node)
        is_unpacked = isinstance(node.targets[0], ast.Tuple)
        if is_unpacked and isinstance(node.value, ast.Tuple) and node.value.elts:
            node.value = ast.Name(ast.unparse(node.value)[1:-1], ast.Load())
        return node

    def visit_arg(self, node: ast.arg) -> ast.arg:
        node.arg = self._rename(node.arg)
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.name = self._rename(node.name)
        return self.generic_visit(node)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._rename(node.name)
        outer, built_ins = set(self._late), set(self._built_ins)
        self.generic_visit(node)
        self._late = outer
        if is_native(node):
            self._built_ins = built_ins
        return node

    def visit_LateImport(self, node: LateImport) -> list[ast.stmt]:
        symbols = sorted(node.symbols - self._emitter.globals[self._unit].keys())
        self._late |= set(symbols)
        for symbol in symbols:
            self._global(symbol)
        lines = [self._import(symbol) for symbol in symbols]
        units = self._emitter.units
        if self._unit is units[0]:  # the entry loads the resident units, each after the last
            lines[:0] = [f"__import__({unit.name!r})" for unit in units[1:] if unit.is_resident]
        return ast.parse("\n".join(lines) or "pass").body


def _exception_classes(items: list[Item]) -> set[str]:
    found = {"Exception"}
    for item in items:
        if isinstance(item.node, ast.ClassDef) and {*map(ast.unparse, item.node.bases)} & found:
            found.add(item.node.name)
    return found


def _class_level(member: ast.stmt) -> list[ast.AST]:
    """Return the nodes of a class's member that are evaluated in the class's own scope."""
    if isinstance(member, ast.FunctionDef):
        return [node for part in (member.args, *member.decorator_list) for node in ast.walk(part)]
    return list(ast.walk(member))


def _most_used_first(text: str) -> str:
    """Return a statement that never runs, but has the compiler number common names first."""
    counts: Counter[str] = Counter()
    for function in ast.walk(ast.parse(text)):
        if isinstance(function, ast.FunctionDef) and function.name != _RELEASE:
            nodes = list(ast.walk(function))
            variables = [node for node in nodes if isinstance(node, ast.Name)]
            arguments = {node.arg for node in nodes if isinstance(node, ast.arg)}
            local = arguments | {each.id for each in variables if isinstance(each.ctx, ast.Store)}
            counts.update([*sorted(arguments), function.name])
            counts.update(node.attr for node in nodes if isinstance(node, ast.Attribute))
            counts.update(each.id for each in variables if each.id not in local)
    names = [name for name, _ in counts.most_common(_ONE_BYTE_NAMES)]
    return f"if not __name__: {'.'.join(['__name__', *names])}"
