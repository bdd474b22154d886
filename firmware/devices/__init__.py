"""What every device has. A device sees its registers and its world: no socket, pin or frame."""

from binascii import crc32

from compat import TYPE_CHECKING
from devices.world import World
from modbus.dialect import Dialect
from modbus.image import LIVE, SETTING, TOTAL, Image
from modbus.registers import Table
from modbus.slave import Slave

if TYPE_CHECKING:
    from typing import Any

    from modbus.files import Files
    from modbus.master import Poller
    from ports.interface import Port
    from storage.shelf import Shelf


class Device:
    """A register table that follows the specification. Subclasses add dialect and behaviour."""

    dialect = Dialect()
    files: "Files | None" = None

    def __init__(self, image: Image, port: "Port") -> None:
        self.image = image
        self.address: tuple[str, ...] | None = None  # IP, mask and gateway; None is DHCP
        self.storage_fault = 0
        self._settings: list[memoryview] | None = None
        self.world = World(image)
        self.world.value("storage_fault", lambda: self.storage_fault)
        self.slave = Slave(image, self.dialect, self.files, self.table, self.noticed)

    def table(self, name: str, most: int) -> Table:
        """How the functions reach one of the four tables."""
        return Table(self.image, self.image.tables[name], most, self.dialect.writes_run_on)

    def noticed(self, reason: int) -> None:
        """A request was refused or a frame dropped, for a reason from `modbus.dialect`."""

    def poller(self) -> "Poller | None":
        """What it asks of others, if it is the master of its serial line."""
        return None

    def power_up(self) -> None:
        """Start, with only what the real device keeps through a power cut."""
        self.image.restore_defaults(LIVE)

    def factory_reset(self) -> None:
        """Forget the settings. A `power_up` follows."""
        self.image.restore_defaults(SETTING)

    def tick(self, elapsed_ms: int) -> None:
        """Let time pass: 10 ms or so, none at all, or on the manual clock a year at once."""

    # What it keeps through a power cut

    def mount(self, shelf: "Shelf") -> None:
        """Its files are there. This comes first of all."""

    def kept(self) -> "dict[str, Any]":
        """As JSON can hold it. Registers go by name, since a map may gain rows."""
        image = self.image
        return {
            "registers": {
                name: image.export(index)
                for index, name in image.numbered()
                if image.role(index) in (SETTING, TOTAL)
            }
        }

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """Take back what `kept` gave. A `power_up` follows."""
        image, values = self.image, kept["registers"]
        for index, name in image.numbered():
            if name in values and image.role(index) in (SETTING, TOTAL):
                image.adopt(index, values[name])

    def settings_mark(self) -> object:
        """Anything that is quick to get, and changes when a setting does."""
        if self._settings is None:
            self._settings = self.image.spans(SETTING, range(self.image.count))
        mark = 0
        for span in self._settings:
            mark = crc32(span, mark)
        return mark

    def flush(self) -> None:
        """Put the files that are still being written on the shelf."""

    def storage_failed(self) -> None:
        """A write has failed. `storage_fault` stays 1 until a whole save has worked."""

    # What a board's network, LED and button have to do with it

    def store_address(self, address: tuple[str, ...] | None) -> None:
        """Make this the `address`, at the latest from the next `power_up` on."""
        self.address = address

    def got_address(self, ip_address: str, mask: str, gateway: str) -> None:
        """The network is up."""

    def fault_blink(self) -> tuple[int, int]:
        """For how many milliseconds the fault LED is on, and then off."""
        return (0, 0)

    def button_pressed(self, held_ms: int) -> None:
        """The service button was let go."""
