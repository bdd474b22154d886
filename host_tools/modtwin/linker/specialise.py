"""Removes from a module what never runs on one MicroPython platform: typing, and other branches."""

import ast

_NATIVE_DECORATORS = ("micropython.viper", "micropython.native")


def specialise(source: str, platform: str) -> ast.Module:
    tree: ast.Module = _Specialiser(platform).visit(ast.parse(source))
    return tree


def is_native(function: ast.FunctionDef) -> bool:
    return any(
        ast.unparse(decorator) in _NATIVE_DECORATORS for decorator in function.decorator_list
    )


class _Specialiser(ast.NodeTransformer):
    def __init__(self, platform: str) -> None:
        self._flags: dict[str, bool | str] = {
            "TYPE_CHECKING": False,
            "MICROPYTHON": True,
            "__name__": "",
        }
        self._platform = platform

    def generic_visit(self, node: ast.AST) -> ast.AST:
        super().generic_visit(node)
        if getattr(node, "body", None) == [] and not isinstance(node, ast.Module):
            node.body = [ast.Pass()]  # type: ignore[attr-defined]
        return node

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._flags and isinstance(node.ctx, ast.Load):
            return ast.Constant(self._flags[node.id])
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if ast.unparse(node) == "sys.platform":
            return ast.Constant(self._platform)
        return self.generic_visit(node)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        truth = _truth(node.test)
        return node if truth is None else node.body if truth else node.orelse

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        self.generic_visit(node)
        truth = _truth(node.test)
        return node if truth is None else node.body if truth else node.orelse

    def visit_Try(self, node: ast.Try) -> ast.AST | list[ast.stmt]:
        """Keep only the first choice of a viper kernel and its plain fallback."""
        self.generic_visit(node)
        if all(isinstance(s, ast.ImportFrom) and "viper" in str(s.module) for s in node.body):
            return node.body
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_Assert(self, node: ast.Assert) -> None:
        return None

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return node.args[0] if ast.unparse(node.func) == "const" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return self.generic_visit(ast.Assign([node.target], node.value, lineno=node.lineno))

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST | None:
        if ast.unparse(node.body[-1]) == "raise NotImplementedError" and len(node.body) <= 2:
            return None  # an abstract method
        if not is_native(node):  # viper reads its annotations
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)


def _truth(test: ast.expr) -> bool | None:
    """Return a condition's value, or None if only the run can tell."""
    if isinstance(test, ast.BoolOp):
        deciding = isinstance(test.op, ast.Or)
        for value in test.values:
            if (truth := _truth(value)) is not (not deciding):
                return truth
        return not deciding
    if any(isinstance(node, ast.Name) for node in ast.walk(test)):
        return None
    return bool(eval(ast.unparse(test), {"__builtins__": {}}))
