"""Advanced Energy's Thyro-P, behind its Modbus TCP card. This file is the card.

docs/devices/thyro-p.md says what is known and what is assumed.
"""

from binascii import crc32

from compat import TYPE_CHECKING, const
from devices import Device
from devices.thyro_p.controller import Controller
from devices.thyro_p.registers import Registers
from devices.thyro_p.saved import SavedParameters
from devices.thyro_p.word_order import WordOrder
from inputs.switches import Switches
from modbus import codec, dialect
from modbus.register_map import LIVE, SETTING
from world.parsers import Choice, Whole, text

if TYPE_CHECKING:
    from typing import Any

    from modbus.image import Image
    from ports.interface import Port

_INPUTS = ("in0", "in1", "in2", "loc")
_FACTORY_ADDRESS = ("192.168.0.100", "255.255.255.0", "0.0.0.0")
_START_MS = const(1000)  # how long the module LED shows "starting"
_DHCP_TIMEOUT_MS = const(136_000)  # after this, the card uses its stored address
_MAX_MASTER_TIMEOUT_MS = const(3_600_000)
_TOTALS_INTERVAL_MS = const(100)  # how often energy and hours are shown
_MAX_TOTAL = 10**30  # in mWs or ms; far above any preset, and it still fits a float32


class ThyroP(Device):
    dialect = dialect.Dialect(
        functions=(3, 4, 6, 16),
        one_map=True,
        codes={
            dialect.READ_ONLY: dialect.DEVICE_FAILURE,
            dialect.OUT_OF_RANGE: dialect.DEVICE_FAILURE,
            dialect.TOO_WIDE: dialect.DEVICE_FAILURE,
            dialect.PART_OF_VALUE: dialect.DEVICE_FAILURE,
        },
    )

    def __init__(self, image: "Image", port: "Port", channels: list[str]) -> None:
        """Make the card, with one controller for each prefix in `channels`."""
        super().__init__(image, port)
        self.master_timeout = 10  # seconds
        self.master_lost = False
        self.word_order = WordOrder(image)
        self._stored_address: tuple[str, ...] = _FACTORY_ADDRESS
        self._uses_dhcp = True
        self._inputs = Switches(port, self.world, _INPUTS)
        self._controllers: list[Controller] = []
        for number, prefix in enumerate(channels):
            first = self._controllers[0].registers if number else None
            self._controllers.append(
                Controller(self, number, prefix, Registers(image, prefix, first))
            )
        self._saved = [controller.saved for controller in self._controllers]
        start_up = range(image.index("card_configuration"), image.map.count)
        self._saved.append(SavedParameters(image, start_up, self.word_order))
        image.watchers.add(start_up[0], len(start_up), self._start_up_written, True)

        world = self.world
        world.on_change(self._mark_all_changed)
        world.attributes(self, master_timeout=Whole(0, _MAX_MASTER_TIMEOUT_MS // 1000))
        world.value(
            "word_order",
            lambda: "low" if self.word_order.low_first else "high",
            lambda order: self.word_order.set(order == "low"),
            Choice("high", "low"),
        )
        world.value("module_led", self._module_led)
        world.value("network_led", self._network_led)
        world.value("ip_address", lambda: self._stored_address[0] if self._has_address else None)

    def power_up(self) -> None:
        self.word_order.restore_defaults(LIVE)
        for saved in self._saved:
            saved.recall()
        self._uptime_ms = self._since_request_ms = self._second_ms = self._since_totals_ms = 0
        self._exchanging = self.master_lost = False
        self._has_address = not self._uses_dhcp
        self.address = None if self._uses_dhcp else self._stored_address
        for controller in self._controllers:
            controller.power_up()
        self.tick(0)

    def factory_reset(self) -> None:
        self.word_order.restore_defaults(SETTING)
        self._save_all()
        if self._uses_dhcp:  # else the address is the board's own
            self._stored_address = _FACTORY_ADDRESS

    def tick(self, elapsed_ms: int) -> None:
        polled = self.slave.was_polled()
        if polled:
            self._since_request_ms, self._exchanging = 0, True
        if self._inputs.scan():
            self._mark_all_changed()
        self._since_totals_ms += elapsed_ms
        totals_due = self._since_totals_ms >= _TOTALS_INTERVAL_MS or not elapsed_ms
        self._run(0)
        while elapsed_ms:
            step_ms = self._next_step_ms(elapsed_ms)
            elapsed_ms -= step_ms
            self._run(step_ms)
        if totals_due:
            self._since_totals_ms = 0
            for controller in self._controllers:
                controller.show_totals()

    def kept(self) -> "dict[str, Any]":
        kept: dict[str, Any] = {
            "totals": [controller.kept() for controller in self._controllers],
            "address": self._stored_address,
        }
        for number, saved in enumerate(self._saved):
            kept[f"parameters{number}"] = bytes(saved.values)
        return kept

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """Restore all of the stored state or none: every check comes before the first change."""
        ip_address, mask, gateway = [_checked_address(part) for part in kept["address"]]
        check = Whole(0, _MAX_TOTAL)
        totals = [(check(energy_mws), check(ms)) for energy_mws, ms in kept["totals"]]
        if "registers" not in kept or "parameters" in kept:
            count = len(totals) + 1  # format 1 has one list
            listed = kept.get("parameters") or [kept[f"parameters{n}"] for n in range(count)]
            self._load_parameters([bytes.fromhex(text(digits)) for digits in listed])
        else:  # the parameters are stored by name
            super().restore(kept, off_seconds)
        self._save_all()
        self._stored_address = (ip_address, mask, gateway)
        for controller, (energy_mws, operating_ms) in zip(self._controllers, totals):
            controller.restore(energy_mws, operating_ms)

    def settings_mark(self) -> object:
        mark = 0
        for saved in self._saved:
            mark = crc32(saved.values, mark)
        return mark, self._stored_address

    def store_address(self, address: tuple[str, ...] | None) -> None:
        """Store the address that a user gave the board. With one, the card does not try DHCP."""
        self._uses_dhcp = not address
        self._stored_address = address or self._stored_address

    def got_address(self, ip_address: str, mask: str, gateway: str) -> None:
        self._has_address, self._stored_address = True, (ip_address, mask, gateway)

    def is_local(self) -> bool:
        """Return whether the LOC input is closed, which selects local operation."""
        return not self.open_inputs() >> _INPUTS.index("loc") & 1

    def open_inputs(self) -> int:
        """Return a bit for each digital input, which is 1 while the input is open."""
        return ~self._inputs.closed & (1 << len(_INPUTS)) - 1

    def _load_parameters(self, parameters: list[bytes]) -> None:
        if [len(values) for values in parameters] != [len(saved.values) for saved in self._saved]:
            raise ValueError("another model's parameters")
        for saved, values in zip(self._saved, parameters):
            saved.load(values)

    def _save_all(self) -> None:
        for saved in self._saved:
            saved.save()

    def _start_up_written(self, first: int, end: int) -> None:
        """Save the start-up parameters at once: these need no save command."""
        saved = self._saved[-1]
        before = saved.values
        saved.save()
        if saved.values != before:
            self._mark_all_changed()

    def _mark_all_changed(self) -> None:
        for controller in self._controllers:
            controller.changed = True

    def _next_step_ms(self, max_ms: int) -> int:
        """Return the length of the next step, up to `max_ms`.

        A step ends at the master timeout. Until the controllers settle, it also ends at each full
        second, and when a sensor fault has lasted long enough to count.
        """
        to_timeout_ms = 1000 * self.master_timeout - self._since_request_ms
        if to_timeout_ms > 0:
            max_ms = min(max_ms, to_timeout_ms)
        for controller in self._controllers:
            if not controller.is_settled():
                max_ms = min(max_ms, 1000 - self._second_ms)
                if 0 < controller.monitor.fault_in_ms < max_ms:
                    max_ms = controller.monitor.fault_in_ms
        return max_ms

    def _run(self, elapsed_ms: int) -> None:
        self._second_ms += elapsed_ms  # into the current second
        for controller in self._controllers:
            if elapsed_ms or controller.changed:
                controller.run(elapsed_ms)
            if self._second_ms >= 1000:
                controller.second_passed()
        self._second_ms %= 1000
        self._uptime_ms = min(self._uptime_ms + elapsed_ms, _DHCP_TIMEOUT_MS)
        if self._uptime_ms == _DHCP_TIMEOUT_MS and not self._has_address:
            self._has_address, self.address = True, self._stored_address
        self._since_request_ms = min(self._since_request_ms + elapsed_ms, _MAX_MASTER_TIMEOUT_MS)
        if self.master_lost != (0 < 1000 * self.master_timeout <= self._since_request_ms):
            self.master_lost = not self.master_lost
            self._mark_all_changed()
            self._run(0)

    def _module_led(self) -> str:
        if self.storage_fault:
            return "hardware"
        return "starting" if self._uptime_ms < _START_MS else "run"

    def _network_led(self) -> str:
        if self._exchanging:
            return "timeout" if self.master_lost else "exchanging"
        return "idle" if self._has_address else "no_address"


def _checked_address(address: object) -> str:
    octets = codec.encode(codec.IPV4, text(address), 4, "")
    return str(codec.decode(codec.IPV4, octets, ""))
