"""Removes from a module's source what only mypy or CPython needs. On a board, names take RAM."""

import ast

_NEVER_ON_A_BOARD = ("TYPE_CHECKING", "TYPE_CHECKING or not MICROPYTHON")
# mpy-cross drops annotations, and works out `const` itself.
_COMPILED_AWAY = ("Buffer", "Bytes", "TYPE_CHECKING", "const")


def strip_typing(source: str) -> str:
    return ast.unparse(_Stripper().visit(ast.parse(source)))


class _Stripper(ast.NodeTransformer):
    def visit_If(self, node: ast.If) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(node)
        if ast.unparse(node.test) in _NEVER_ON_A_BOARD:
            return node.orelse or ast.Pass()
        return node

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.stmt:
        if node.module == "compat":
            node.names = [alias for alias in node.names if alias.name not in _COMPILED_AWAY]
        return node if node.names else ast.Pass()
