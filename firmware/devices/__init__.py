"""The base class of all devices. A device sees its registers and its world, but no link or pin."""

from binascii import crc32

from compat import TYPE_CHECKING
from devices import saved_registers
from modbus.dialect import Dialect
from modbus.register_map import LIVE, SETTING
from modbus.registers import Table
from modbus.slave import Slave
from world import World
from world.registers import NamedRegisters

if TYPE_CHECKING:
    from typing import Any

    from modbus.files import Files
    from modbus.image import Image
    from modbus.master import Poller
    from ports.interface import Port
    from storage.file_store import FileStore


class Device:
    """A register table that follows the specification. Subclasses add a dialect and behaviour.

    At the start, the firmware calls `__init__`, `mount`, `restore` if a state was saved, and
    `power_up`. From then on it calls `tick`, and the image's watchers after each write.

    Attributes:
        dialect: Its functions, limits and exception codes. Set it in the class.
        files: What functions 20 and 21 read and write. Set it before `Device.__init__` runs.
        unit_id_register: The register that holds its unit id. Only a user's own device has one.
        image: Its registers, as `image["name"]`.
        world: What a test can get, set and do.
        slave: Answers its Modbus requests.
        address: The IP address, mask and gateway that a board should use, or None for DHCP.
        storage_fault: 1 from a failed write until the next complete save.
    """

    dialect = Dialect()
    files: "Files | None" = None
    unit_id_register: str | None = None

    def __init__(self, image: "Image", port: "Port") -> None:
        self.image = image
        self.address: tuple[str, ...] | None = None
        self.storage_fault = 0
        self._settings: list[memoryview] | None = None
        self.world = self._make_world()
        self.world.value("storage_fault", lambda: self.storage_fault)
        self.slave = Slave(image, self.dialect, self.files, self.table, self.noticed)

    def _make_world(self) -> World:
        return World(NamedRegisters(self.image))

    # Modbus

    def table(self, name: str, most: int) -> Table:
        """Return how a function reaches one of the four tables, up to `most` addresses at once."""
        return Table(self.image, self.image.map.tables[name], most, self.dialect.writes_run_on)

    def noticed(self, reason: int) -> None:
        """React to a refused request or a dropped frame. `reason` is from `modbus.dialect`."""

    def poller(self) -> "Poller | None":
        """Return the requests to send, if the device is the master of its serial line."""
        return None

    # Restarts and time

    def power_up(self) -> None:
        """Start, with only what the real device keeps through a power cut."""
        self.image.restore_defaults(LIVE)

    def factory_reset(self) -> None:
        """Reset the settings to their defaults. `power_up` is called next."""
        self.image.restore_defaults(SETTING)

    def tick(self, elapsed_ms: int) -> None:
        """Let time pass: about 10 ms, none at all, or on the manual clock up to ten years."""

    # Stored state

    def mount(self, shelf: "FileStore") -> None:
        """Give the device its file store. Called before `restore` and `power_up`."""

    def kept(self) -> "dict[str, Any]":
        """Return the state to save, as JSON values. Registers go by name, since a map may grow.

        A member of the result may also be `bytes`, which `restore` gets as hex. A board writes only
        the members that have changed. No request is answered during the call, so keep it short.
        """
        return {
            "registers": {
                name: saved_registers.export_value(self.image, index)
                for index, name in self.image.map.names.numbered()
                if saved_registers.is_kept(self.image, index)
            }
        }

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """Load what `kept` returned, `off_seconds` ago. `power_up` is called next.

        Raise ValueError, LookupError or TypeError to refuse it. An older copy is then tried.
        """
        values = kept["registers"]
        for index, name in self.image.map.names.numbered():
            if name in values and saved_registers.is_kept(self.image, index):
                saved_registers.import_value(self.image, index, values[name])

    def settings_mark(self) -> object:
        """Return a fingerprint of the settings. When it changes, the state is saved.

        It is called five times a second, so it must be quick.
        """
        if self._settings is None:
            self._settings = saved_registers.setting_views(self.image, range(self.image.map.count))
        checksum = 0
        for view in self._settings:
            checksum = crc32(view, checksum)
        return checksum

    def flush(self) -> None:
        """Put the files that are still being written into the file store."""

    def flush_soon(self) -> None:
        """Do what `flush` does, now or within the next ticks. Requests are being served."""
        self.flush()

    def storage_failed(self) -> None:
        """React to a failed write of the state or of a file."""

    # A board's network, LED and button

    def store_address(self, address: tuple[str, ...] | None) -> None:
        """Make this the device's `address`, at the latest from the next `power_up` on."""
        self.address = address

    def got_address(self, ip_address: str, mask: str, gateway: str) -> None:
        """React to the network coming up with this address."""

    def fault_blink(self) -> tuple[int, int]:
        """Return for how many milliseconds the fault LED is on, and then off."""
        return (0, 0)

    def button_pressed(self, held_ms: int) -> None:
        """React to the release of the service button."""
