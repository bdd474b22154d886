"""What the tap needs of a twin. Only the type checker reads this file."""

from typing import Protocol

from core.clock import Clock
from devices import Device


class Twin(Protocol):
    device: Device
    clock: Clock
