"""The plain interface for a behaviour file: functions that are called when something happens."""

import math

from compat import TYPE_CHECKING, Buffer
from devices.own.behaviour import Refusal
from modbus import MAX_MESSAGE
from world.errors import UsageError
from world.parsers import Real

if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, NoReturn

    from devices.own import OwnDevice
    from devices.own.tables import Tables
    from devices.own.values import Values

    Hook = Callable[..., object]
    Decorator = Callable[[Hook], Hook]


class Behaviour:
    """The behaviour of a device that a map describes. A file makes one, and adds its hooks.

    `device["name"]` is a register in its unit, or a variable. What a hook stores is rounded to the
    register's type and held within its limits, and calls no other hook.

    Example:
        tank = Behaviour()

        @tank.on_write("pump")
        def start(on):
            if on and tank["level"] > 2:
                tank.refuse(4)
    """

    _values: "Values"

    def __init__(self) -> None:
        self.reads: list[tuple[Any, Hook]] = []  # each has a name or a code, and its hook
        self.writes: list[tuple[Any, Hook]] = []
        self.functions: list[tuple[Any, Hook]] = []
        self._changes: list[tuple[Any, Hook]] = []
        self._ticks: list[Hook] = []
        self._variables: dict[str, float] = {}
        self._parsers: dict[str, Real] = {}
        self._remainders: dict[int, float] = {}

    def __getitem__(self, name: str) -> "Any":
        return self._variables[name] if name in self._variables else self._values[name]

    def __setitem__(self, name: str, value: "Any") -> None:
        if name in self._variables:
            self._variables[name] = value
        else:
            self._values[name] = value

    def variable(self, name: str, value: float, low: float = -1e38, high: float = 1e38) -> None:
        """Declare a number that a test can get and set, and that no master sees."""
        self._variables[name], self._parsers[name] = value, Real(low, high)

    def add(self, name: str, amount: float) -> None:
        """Add to a register. Less than one step of an integer is carried over, and never lost."""
        values = self._values
        index = values.index(name)
        steps = values.steps(index, amount)
        if values.is_whole(index):
            steps += self._remainders.get(index, 0)
            self._remainders[index] = steps - math.floor(steps)
            steps = math.floor(steps)
        if steps:
            values.numbers[index] = values.clamp(index, values.numbers[index] + steps)

    def refuse(self, code: int) -> "NoReturn":
        """End the hook, and answer the master with this exception code."""
        if not isinstance(code, int) or not 1 <= code <= 255:
            raise ValueError(f"an exception code is from 1 to 255, not {code!r}")
        raise Refusal(code)

    def on_write(self, *names: str) -> "Decorator":
        """Call `hook(value)` before a master's write is stored. It may `refuse` the write."""
        return _decorator(self.writes, names, str)

    def on_read(self, *names: str) -> "Decorator":
        """Call `hook()` before a master's read of one of these registers is answered."""
        return _decorator(self.reads, names, str)

    def on_change(self, *names: str) -> "Decorator":
        """Call `hook()` after a master, a test or a waveform has changed one, and at power-up."""
        return _decorator(self._changes, names, str)

    def on_function(self, code: int) -> "Decorator":
        """Answer a function code with `hook(data)`, which returns the reply's data as bytes."""
        if not isinstance(code, int) or not 1 <= code <= 127:
            raise ValueError(f"a function code is from 1 to 127, not {code!r}")
        return _decorator(self.functions, (code,), int)

    def on_tick(self, hook: "Hook") -> "Hook":
        """Call `hook(seconds)` as time passes: about every 10 ms, or once for a whole `advance`."""
        self._ticks.append(hook)
        return hook

    # For the firmware

    def attach_to_tables(self, tables: "Tables") -> None:
        values = tables.values
        for name, hook in self.reads:
            tables.read_hooks.setdefault(values.carrier(values.index(name)), []).append(hook)
        for name, hook in self.writes:
            tables.write_hooks.setdefault(values.index(name), []).append(hook)

    def attach(self, device: "OwnDevice") -> None:
        self._values = device.values
        for name, parse in self._parsers.items():
            if device.world.registers.find(name) >= 0:
                raise UsageError(f"the variable {name} has the name of a register; rename one")
            self._declare(device, name, parse)
        for name, hook in self._changes:
            if name not in self._variables:
                watcher = _without_argument(hook)
                device.image.watchers.add(device.image.index(name), 1, watcher, repeats=False)
        for code, hook in self.functions:
            device.slave.set_function(code, (_answer, hook))

    def power_up(self) -> None:
        called = []
        for _, hook in self._changes:
            if hook not in called:
                called.append(hook)
                hook()

    def tick(self, elapsed_ms: int) -> None:
        if elapsed_ms:
            for hook in self._ticks:
                hook(elapsed_ms / 1000)

    def _declare(self, device: "OwnDevice", name: str, parse: Real) -> None:
        def write(value: float) -> None:
            self._variables[name] = value
            for watched, hook in self._changes:
                if watched == name:
                    hook()

        device.world.value(name, lambda: self._variables[name], write, parse)


def _decorator(hooks: "list[tuple[Any, Hook]]", keys: "tuple[Any, ...]", kind: type) -> "Decorator":
    if not keys or not all(isinstance(key, kind) for key in keys):
        raise TypeError('give the names of its registers, as in @device.on_write("setpoint")')

    def register(hook: "Hook") -> "Hook":
        hooks.extend([(key, hook) for key in keys])
        return hook

    return register


def _without_argument(hook: "Hook") -> "Callable[[int], None]":
    def watcher(_: int) -> None:
        hook()

    return watcher


def _answer(hook: "Hook", message: Buffer, size: int) -> int:
    data = hook(bytes(message[2:size]))
    if not isinstance(data, (bytes, bytearray)) or len(data) > MAX_MESSAGE - 2:
        raise TypeError(f"function {message[1]} must return up to {MAX_MESSAGE - 2} bytes")
    message[2 : 2 + len(data)] = data
    return 2 + len(data)
