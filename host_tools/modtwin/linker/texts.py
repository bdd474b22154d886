"""Moves messages out of the code into a file, from which a board reads one when it needs it.

A text in the code stays in RAM, also if only start-up uses it.
"""

import ast
import re
from collections.abc import Collection

from modtwin.linker.modules import Modules

READER_MODULE = "core.linked"
_READER = f"{READER_MODULE}:stored_text"
_MIN_MESSAGE = 20  # characters
_MIN_TABLE = 100  # of a text that has no words
_MIN_WORDS = 12  # in a dict


def move_texts(modules: Modules, kept_in_ram: Collection[str]) -> bytes:
    """Replace each long text in a function with a call that reads it. Return the file."""
    mover = _Mover()
    for name, module in modules.items():
        if name != READER_MODULE and name not in kept_in_ram:
            module.body = [mover.visit(statement) for statement in module.body]
    return bytes(mover.file)


class _Mover(ast.NodeTransformer):
    def __init__(self) -> None:
        self.file = bytearray()
        self._offsets: dict[str, int] = {}
        self._depth = 0

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self._depth += 1
        node.body = [self.visit(statement) for statement in node.body]
        self._depth -= 1
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        call = self._read_call(node.value) if isinstance(node.value, str) else None
        return call or node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        """Turn `{key: "word", …}[key]` into a table of offsets, so that only one word is read."""
        table = node.value
        if not (self._depth and isinstance(table, ast.Dict) and len(table.values) >= _MIN_WORDS):
            return self.generic_visit(node)
        words = [getattr(value, "value", None) for value in table.values]
        if not all(isinstance(word, str) and word.isidentifier() for word in words):
            return self.generic_visit(node)
        table.values = [ast.Constant(self._offset(str(word))) for word in words]
        self.generic_visit(node)
        return ast.Call(ast.Name(_READER, ast.Load()), [node], [])

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.expr:
        """Turn an f-string into `format`, as MicroPython's compiler would."""
        template, arguments = "", []
        for part in node.values:
            if isinstance(part, ast.FormattedValue):
                conversion = "" if part.conversion < 0 else "!" + chr(part.conversion)
                spec = ":" + ast.unparse(part.format_spec)[2:-1] if part.format_spec else ""
                if "{" in spec:
                    return node
                template += "{" + conversion + spec + "}"
                arguments.append(part.value)
            elif isinstance(part, ast.Constant):
                template += str(part.value).replace("{", "{{").replace("}", "}}")
        call = self._read_call(template)
        if not call:
            return node
        method = ast.Attribute(call, "format", ast.Load())
        return ast.Call(method, [self.visit(argument) for argument in arguments], [])

    def _read_call(self, text: str) -> ast.Call | None:
        """Store a text, and return the call that reads it. Return None if it is to stay."""
        min_length = _MIN_MESSAGE if re.search("[a-z] [a-z{]", text) else _MIN_TABLE
        if not self._depth or len(text) < min_length or "\n" in text:
            return None
        return ast.Call(ast.Name(_READER, ast.Load()), [ast.Constant(self._offset(text))], [])

    def _offset(self, text: str) -> int:
        if text not in self._offsets:
            self._offsets[text] = len(self.file)
            self.file += text.encode() + b"\n"
        return self._offsets[text]
