"""Waits for a value, and arms a fault for one block of a test. `Twin` describes both."""

import math
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from modtwin.errors import WaitTimeout

_POLL_S = 0.01  # a device's tick


def wait_for(get: Callable[[str], Any], name: str, wanted: object, timeout: float) -> Any:
    deadline = time.monotonic() + timeout
    while not _matches(value := get(name), wanted):
        if time.monotonic() >= deadline:
            goal = "which fails the condition" if callable(wanted) else f"not {wanted!r}"
            raise WaitTimeout(f"after {timeout:g} s, {name} is {value!r}, {goal}")
        time.sleep(_POLL_S)
    return value


def _matches(value: object, wanted: object) -> bool:
    if callable(wanted):
        return bool(wanted(value))
    if isinstance(value, float) and isinstance(wanted, float):  # a register may have 32 bits
        return math.isclose(value, wanted, rel_tol=1e-7)
    return value == wanted


@contextmanager
def fault(request: Callable[..., Any], arguments: dict[str, object]) -> Iterator[None]:
    labelled = {"label": f"with-{secrets.token_hex(3)}", **arguments}
    request("do", action="fault", args=labelled)
    request("faults")  # by this reply, `offline` has closed its ports
    try:
        yield
    finally:
        request("do", action="clear_faults", args={"label": labelled["label"]})
