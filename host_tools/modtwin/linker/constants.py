"""Puts the value of each constant global where it is used, so that it needs no name or entry."""

import ast
from collections import Counter

from modtwin.linker.modules import Exports, Modules
from modtwin.linker.resolve import LateImport, bound_names

_PURE_FUNCTIONS = {"range": range, "len": len, "bytes": bytes}


def inline_constants(modules: Modules, exports: Exports) -> None:
    inliner = _Inliner()
    for module in modules.values():
        assignments = Counter(bound_names(module.body))
        for statement in module.body:
            if isinstance(statement, ast.Assign):
                statement.value = inliner.visit(statement.value)
                for symbol, value in _constants_of(statement).items():
                    if assignments[symbol] == 1:
                        inliner.values[symbol] = value
    for module in modules.values():
        module.body = [inliner.visit(statement) for statement in module.body]
    for references in exports.values():
        references |= {name: inliner.visit(node) for name, node in references.items()}


class _Inliner(ast.NodeTransformer):
    def __init__(self) -> None:
        self.values: dict[str, object] = {}

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self.values and isinstance(node.ctx, ast.Load):
            # Parsed from text, so that a negative number keeps its parentheses.
            return ast.parse(repr(self.values[node.id]), mode="eval").body
        return node

    def visit_LateImport(self, node: LateImport) -> LateImport:
        node.symbols -= self.values.keys()
        return node


def _constants_of(statement: ast.Assign) -> dict[str, object]:
    """Return the symbols that an assignment gives a constant value."""
    for node in ast.walk(statement.value):
        if isinstance(node, ast.Name) and node.id not in _PURE_FUNCTIONS:
            return {}
        # A board computes with 32-bit floats, so only a float that stands alone is safe to move.
        if isinstance(node, ast.BinOp) and any(map(_is_float, ast.walk(node))):
            return {}
    value = eval(ast.unparse(statement.value), {"__builtins__": _PURE_FUNCTIONS})
    found: dict[str, object] = {}
    for target in statement.targets:
        if isinstance(target, ast.Name):
            found[target.id] = value
        elif isinstance(target, ast.Tuple):
            found |= dict(zip(bound_names([target]), value, strict=True))
    return {symbol: value for symbol, value in found.items() if _is_small(value)}


def _is_float(node: ast.AST) -> bool:
    return isinstance(node, ast.Div) or isinstance(getattr(node, "value", None), float)


def _is_small(value: object) -> bool:
    """Return whether a value is a scalar. A tuple would be copied into each unit that uses it."""
    return value is None or isinstance(value, int | float | str | bytes)
