"""Eilersen 5024G weighing terminal. docs/devices/eilersen-5024g.md says what is assumed."""

from compat import TYPE_CHECKING, const
from devices import Device
from devices.eilersen_5024g.dosing import Dosing
from devices.eilersen_5024g.feeder import Feeder
from devices.eilersen_5024g.handshake import Handshake
from devices.eilersen_5024g.parameters import Parameters
from devices.eilersen_5024g.scale import Scale
from devices.eilersen_5024g.world import declare
from modbus.codec import signed
from modbus.dialect import Dialect

if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any

    from modbus.image import Image
    from ports.interface import Port

# The parts of MDS_PCA.
_SELECTORS = const(0xFF00)  # RS and AS
_ACTUAL_VALUE_SELECTOR = const(0x0F00)
_REQUEST_CODE = const(0x00FF)

# Values of the actual value selector (AS).
_GROSS = const(0x0100)
_NET = const(0x0200)

_WATCHED_REGISTERS = const(5)  # from MDS_PCA to the control word; nothing uses MRV


class Eilersen5024G(Device):
    dialect = Dialect(functions=(3, 16), writes_run_on=True)

    def __init__(self, image: "Image", port: "Port") -> None:
        super().__init__(image, port)
        self.address = ("192.168.1.199", "255.255.255.0", "192.168.1.1")
        self._scale = scale = Scale()
        feeder = Feeder(scale)
        self._dosing = dosing = Dosing(scale, feeder)
        self._parameters = Parameters(scale, dosing)
        self._handshake = Handshake(scale, dosing)
        self._request = (0, 0, 0)  # the last MDS_PCA, PNU and PVA
        self._telegram = memoryview(image.data)[: image.map.offset(image.index("response"))]
        self._last_telegram = bytearray(self._telegram)
        self._set_by_test = False  # since the last tick
        declare(self.world, scale, feeder, dosing)
        self.world.on_change(self._world_changed)
        image.watchers.add(image.index("request"), _WATCHED_REGISTERS, self._telegram_written, True)

    def power_up(self) -> None:
        super().power_up()
        self._scale.power_up()
        self._dosing.power_up()
        self._handle_telegram()

    def factory_reset(self) -> None:
        self._scale.factory_reset()
        self._dosing.factory_reset()

    def kept(self) -> "dict[str, Any]":
        return {
            "scale": _attributes(self._scale, Scale.SETTINGS, Scale.TOTALS),
            "dosing": _attributes(self._dosing, Dosing.SETTINGS, Dosing.TOTALS),
        }

    def restore(self, kept: "dict[str, Any]", off_seconds: int) -> None:
        """Restore all of the stored state or none: every check comes before the first change."""
        checked = [
            (part, name, check(values[name]))
            for part, values in ((self._scale, kept["scale"]), (self._dosing, kept["dosing"]))
            for group in (part.SETTINGS, part.TOTALS)
            for name, check in group.items()
        ]
        for part, name, value in checked:
            setattr(part, name, value)

    def settings_mark(self) -> object:
        return _attributes(self._scale, Scale.SETTINGS), _attributes(self._dosing, Dosing.SETTINGS)

    def tick(self, elapsed_ms: int) -> None:
        if self._set_by_test:
            self._set_by_test = False
            self._dosing.check_limits()
        elif not (self._scale.noise or self._dosing.is_busy()):
            return
        self._dosing.tick(elapsed_ms)
        self._show()

    def _world_changed(self) -> None:
        self._set_by_test = True

    def _telegram_written(self, first: int, end: int) -> None:
        if self._last_telegram != self._telegram:  # a PLC writes the same one in every cycle
            self._handle_telegram()

    def _handle_telegram(self) -> None:
        """Handle the master's parameter request, and then its control word.

        In that order, one telegram can change a limit and start a dosing.
        """
        image = self.image
        self._last_telegram[:] = self._telegram
        value = image["parameter_value_high"] << 16 | image["parameter_value_low"]
        request = (image["request"], image["parameter_number"], value)
        if request != self._request:
            self._request = request
            self._parameters.request(
                image["request"] & _REQUEST_CODE, image["parameter_number"], signed(value)
            )
        self._handshake.control(image["control_word"])
        self._show()

    def _show(self) -> None:
        image = self.image
        code, value = self._parameters.response()
        image["response"] = image["request"] & _SELECTORS | code
        image["response_number"] = image["parameter_number"]
        image["response_value"] = value
        image["status_word"] = self._handshake.status_word()
        image["actual_value"] = self._actual_value(image["request"] & _ACTUAL_VALUE_SELECTOR)

    def _actual_value(self, selector: int) -> int:
        if selector == _GROSS:
            return self._scale.gross()
        return self._scale.net() if selector == _NET else 0


def _attributes(part: object, *groups: "Iterable[str]") -> dict[str, object]:
    return {name: getattr(part, name) for group in groups for name in group}
