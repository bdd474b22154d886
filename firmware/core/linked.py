"""What the firmware does differently once it is linked for a board. docs/architecture.md says how.

Run from its source, as on a PC, the firmware has no units, and these functions change nothing.
"""

import sys

from compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeVar

    Function = TypeVar("Function", bound=Callable[..., Any])


def start_up_only(function: "Function") -> "Function":
    """Mark a function or method that is never called after `release_start_up_code`.

    In a module that is loaded only after that, it stays.
    """
    return function


def stored_text(offset: int) -> str:
    """Read a message from the file `texts`. The linker puts a call of this in its place."""
    with open(__file__[: __file__.rfind("/") + 1] + "texts", encoding="utf-8") as texts:
        texts.seek(offset)
        return texts.readline()[:-1]


def release_start_up_code() -> None:
    """Free the constructors and other code that a `start_up_only` function alone has needed."""
    sys.modules.pop("rp2", None)  # for its PIO assembler
    for name in list(sys.modules):
        if _is_unit(name) and hasattr(sys.modules[name], "__del__"):
            sys.modules[name].__del__()


def unload(function: "Any") -> None:
    """Free the unit that has this function, once nothing uses it. A later import loads it anew."""
    name = function.__globals__["__name__"]
    if _is_unit(name):
        sys.modules.pop(name, None)


def _is_unit(module_name: str) -> bool:
    return module_name[0] == "m" and module_name[1:].isdigit()
