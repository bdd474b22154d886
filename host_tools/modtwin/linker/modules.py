"""Loads the firmware's modules, with every global resolved to a symbol."""

import ast
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from modtwin.linker.errors import LinkError
from modtwin.linker.resolve import Binding, LateImport, ModuleRef, Resolver, bound_names
from modtwin.linker.specialise import specialise

Exports = dict[str, dict[str, ast.expr]]  # by module and name


@dataclass
class Module:
    name: str
    file: str  # for tracebacks
    body: list[ast.stmt] = field(default_factory=list)  # without its imports
    bindings: dict[str, Binding] = field(default_factory=dict)
    imports: set[str] = field(default_factory=set)  # the firmware's modules, at its top level


class Modules(dict[str, Module]):
    """The modules by name. Each comes after those that it imports at its top level."""

    def __init__(self, folders: Sequence[Path], platform: str) -> None:
        self._folders, self._platform = folders, platform
        self._loading: dict[str, Module] = {}

    def load_all(self, names: Iterable[str]) -> None:
        """Load these modules, and all that they or their functions import."""
        for name in names:
            self._load(name)
        resolved: set[str] = set()
        while pending := [module for module in self.values() if module.name not in resolved]:
            for module in pending:
                resolver = Resolver(module.name, self._look_up, self._bind_import)
                module.body = [resolver.visit(statement) for statement in module.body]
                resolved.add(module.name)

    def exported(self, module: str, names: Sequence[str] | None) -> dict[str, ast.expr]:
        """Return a reference to each of a module's names, by default to all its public ones."""
        bindings = self[module].bindings
        wanted = [name for name in bindings if name[0] != "_"] if names is None else names
        found = {name: bindings.get(name) for name in wanted}
        return {
            name: ast.Name(symbol, ast.Load())
            for name, symbol in found.items()
            if isinstance(symbol, str)
        }

    def closure(self, names: Iterable[str]) -> set[str]:
        """Return these modules, and all that loading them loads."""
        found, pending = set(), list(names)
        while pending:
            if (name := pending.pop()) not in found:
                found.add(name)
                pending += self[name].imports
        return found

    def _source_file(self, name: str) -> tuple[Path, str] | None:
        stem = name.replace(".", "/")
        for folder in self._folders:
            for file in (f"{stem}.py", f"{stem}/__init__.py"):
                if (folder / file).is_file():
                    return folder / file, file
        return None

    def _load(self, name: str) -> Module:
        if name in self:
            return self[name]
        if name in self._loading:  # a package, whose module imports from it
            return self._loading[name]
        found = self._source_file(name)
        if not found:
            raise LinkError(name, "there is no such module")
        module = self._loading[name] = Module(name, found[1])
        for statement in specialise(found[0].read_text("utf-8"), self._platform).body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                bindings, imports = self._bind_import(statement)
                module.bindings |= bindings
                module.imports |= imports
            else:
                module.bindings |= {each: f"{name}:{each}" for each in bound_names([statement])}
                module.body.append(statement)
        self[name] = self._loading.pop(name)
        return module

    def _look_up(self, module: str, name: str) -> Binding | None:
        if binding := self._load(module).bindings.get(name):
            return binding
        return ModuleRef(f"{module}.{name}") if self._source_file(f"{module}.{name}") else None

    def _bind_import(
        self, node: ast.Import | ast.ImportFrom
    ) -> tuple[dict[str, Binding], set[str]]:
        """Return the names that an import binds, and the firmware's modules that it loads."""
        bindings: dict[str, Binding] = {}
        loaded = set()
        for alias in node.names:
            source = (node.module or "") if isinstance(node, ast.ImportFrom) else alias.name
            binding: Binding | None
            if not self._source_file(source):
                member = "" if isinstance(node, ast.Import) else f".{alias.name}"
                binding = f":{source}{member}"
            elif isinstance(node, ast.Import):
                binding = ModuleRef(source)
            elif self._source_file(f"{source}.{alias.name}"):
                binding = ModuleRef(f"{source}.{alias.name}")
            else:
                binding = self._look_up(source, alias.name)
                loaded.add(source)
            if not binding:
                raise LinkError(source, f"it has no {alias.name} to import")
            if isinstance(binding, ModuleRef):
                loaded.add(self._load(binding.name).name)
            bindings[alias.asname or alias.name] = binding
        return bindings, loaded


def late_imports(node: ast.AST) -> list[LateImport]:
    return [each for each in ast.walk(node) if isinstance(each, LateImport)]
