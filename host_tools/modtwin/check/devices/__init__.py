"""A table of checks for each device, taken from its manual and never from our firmware."""

from collections.abc import Mapping

from modtwin.check.devices import altosonic_v, eilersen_5024g, generic, mv210, thyro_p
from modtwin.check.suite import Suite
from modtwin.errors import ModtwinError, unknown
from modtwin.maps.catalog import Model

# By the `behaviour` of a device.toml. Each has `suite(model, settings)`, and names its SETTINGS.
TABLES = {
    "devices.altosonic_v:AltosonicV": altosonic_v,
    "devices.eilersen_5024g:Eilersen5024G": eilersen_5024g,
    "devices.mv210:Mv210": mv210,
    "devices.thyro_p:ThyroP": thyro_p,
}


def suite_for(model: Model, settings: Mapping[str, str]) -> Suite:
    table = TABLES.get(model.behaviour, generic)
    for name in settings:
        if not table.SETTINGS:
            raise ModtwinError(f"the checks of {model.name} need no setting; leave out --set")
        if name not in table.SETTINGS:
            raise unknown("setting", name, table.SETTINGS)
    suite: Suite = table.suite(model, settings)
    return suite
