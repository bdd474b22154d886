"""Replaces each use of a global with its *symbol*, which names the module that defines it.

A symbol is a `Name` whose id is "module:name". Symbols of MicroPython's own modules have no module
before the colon: ":struct" is that module, and ":time.ticks_us" a name in it. A name that a class
body binds is marked as ".name", since it is an attribute. What stays a plain name is a local or a
built-in.
"""

import ast
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from modtwin.linker.errors import LinkError

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass(frozen=True)
class ModuleRef:
    """A name that stands for one of the firmware's modules."""

    name: str


Binding = str | ModuleRef


class LateImport(ast.stmt):
    """An import inside a function: it loads `modules`, of which the function uses `symbols`."""

    _fields = ()

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self.symbols: set[str] = set()


@dataclass
class _Scope:
    names: set[str]
    is_class: bool = False
    imported: dict[str, tuple[Binding, LateImport]] = field(default_factory=dict)


def is_symbol(name: str) -> bool:
    return ":" in name


def bound_names(nodes: Iterable[ast.AST]) -> Iterator[str]:
    """Yield the names that these statements bind, without looking into nested scopes."""
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Import | ast.ImportFrom):
            yield from ((alias.asname or alias.name).partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif not isinstance(node, (ast.Lambda, *_COMPREHENSIONS)):
            if isinstance(node, ast.ExceptHandler) and node.name:
                yield node.name
            yield from bound_names(ast.iter_child_nodes(node))


class Resolver(ast.NodeTransformer):
    def __init__(
        self,
        module: str,
        look_up: Callable[[str, str], Binding | None],
        bind_import: Callable[[ast.Import | ast.ImportFrom], tuple[dict[str, Binding], set[str]]],
    ) -> None:
        """Prepare to resolve one module.

        `look_up` finds a name in a module. `bind_import` gives an import's names and modules.
        """
        self._module, self._look_up, self._bind_import = module, look_up, bind_import
        self._scopes: list[_Scope] = []

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return self._reference(node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        root = node.value
        while isinstance(root, ast.Attribute):
            root = root.value
        if isinstance(root, ast.Name) and isinstance(self._find(root.id)[0], ModuleRef):
            return self._reference(node)
        return self.generic_visit(node)

    def visit_Global(self, node: ast.Global) -> ast.AST:
        raise LinkError(self._module, "`global` is not supported; keep the value in an object")

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> ast.stmt:
        bindings, modules = self._bind_import(node)
        if not modules:
            return node  # of MicroPython's own, so its names are ordinary locals
        late = LateImport()
        late.modules = modules
        self._scopes[-1].imported |= {name: (binding, late) for name, binding in bindings.items()}
        return late

    visit_ImportFrom = visit_Import

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.name = self._defined(node.name)
        for at, decorator in enumerate(node.decorator_list):
            if not ast.unparse(decorator).startswith("micropython."):
                node.decorator_list[at] = self.visit(decorator)
        self._enter(node.args, set(bound_names(node.body)))
        node.body = [self.visit(statement) for statement in node.body]
        self._scopes.pop()
        return node

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        self._enter(node.args, set())
        node.body = self.visit(node.body)
        self._scopes.pop()
        return node

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        node.name = self._defined(node.name)
        node.bases = [self.visit(base) for base in node.bases]
        # A name becomes the class's own only once it is bound, as in `dialect = dialect.Dialect()`.
        self._scopes.append(scope := _Scope(set(), is_class=True))
        for at, statement in enumerate(node.body):
            names = set(bound_names([statement]))
            node.body[at] = self.visit(statement)
            scope.names |= names
        self._scopes.pop()
        return node

    def _visit_comprehension(self, node: ast.AST) -> ast.AST:
        generators: list[ast.comprehension] = node.generators  # type: ignore[attr-defined]
        outermost = self.visit(generators[0].iter)  # it is evaluated in the enclosing scope
        generators[0].iter = ast.Constant(None)
        self._scopes.append(_Scope(set(bound_names([each.target for each in generators]))))
        self.generic_visit(node)
        self._scopes.pop()
        generators[0].iter = outermost
        return node

    visit_ListComp = visit_SetComp = visit_DictComp = visit_GeneratorExp = _visit_comprehension

    def _enter(self, arguments: ast.arguments, local_names: set[str]) -> None:
        arguments.defaults = [self.visit(default) for default in arguments.defaults]
        arguments.kw_defaults = [each and self.visit(each) for each in arguments.kw_defaults]
        names = [*arguments.posonlyargs, *arguments.args, *arguments.kwonlyargs]
        names += filter(None, (arguments.vararg, arguments.kwarg))
        self._scopes.append(_Scope(local_names | {argument.arg for argument in names}))

    def _defined(self, name: str) -> str:
        if not self._scopes:
            return f"{self._module}:{name}"
        return f".{name}" if self._scopes[-1].is_class else name

    def _find(self, name: str) -> tuple[Binding, LateImport | None]:
        for scope in reversed(self._scopes):
            if name in scope.imported:
                return scope.imported[name]
            if name in scope.names and (not scope.is_class or scope is self._scopes[-1]):
                return f".{name}" if scope.is_class else name, None
        return self._look_up(self._module, name) or name, None

    def _reference(self, node: ast.Name | ast.Attribute) -> ast.expr:
        """Resolve a name, or a chain of attributes that starts at a module."""
        first, *rest = ast.unparse(node).split(".")
        if not rest and not isinstance(node.ctx, ast.Load):
            return ast.Name(self._defined(first), node.ctx)
        binding, late = self._find(first)
        while isinstance(binding, ModuleRef):
            found = self._look_up(binding.name, rest.pop(0)) if rest else None
            if not found:
                raise LinkError(self._module, f"{ast.unparse(node)} is no name in a module")
            binding = found
        if late:
            late.symbols.add(binding)
        if not rest and not isinstance(node.ctx, ast.Load):
            raise LinkError(self._module, f"it assigns to another module's {ast.unparse(node)}")
        result: ast.expr = ast.Name(binding, ast.Load())
        for at, attribute in enumerate(rest, 1):
            result = ast.Attribute(result, attribute, node.ctx if at == len(rest) else ast.Load())
        return result
