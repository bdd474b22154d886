"""What every device has. A device sees its registers and its world: no socket, pin or frame."""

from compat import TYPE_CHECKING
from devices.world import World
from modbus.dialect import Dialect
from modbus.image import LIVE, SETTING, Image
from modbus.registers import Table
from modbus.slave import Slave

if TYPE_CHECKING:
    from modbus.files import Files
    from modbus.master import Poller
    from ports.interface import Port


class Device:
    """A register table that follows the specification. Subclasses add dialect and behaviour."""

    dialect = Dialect()
    files: "Files | None" = None

    def __init__(self, image: Image, port: "Port") -> None:
        self.image = image
        self.address: tuple[str, ...] | None = None  # IP, mask and gateway; None is DHCP
        self.world = World(image)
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
