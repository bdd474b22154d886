"""The Python API of release 0.1.0. It may grow, but nothing here may change or go."""

import importlib
import inspect
import re
from collections.abc import Mapping
from operator import attrgetter

import pytest

from modtwin import Endpoint, ModtwinError, Plant, Twin

SIGNATURES = {
    "modtwin:Twin": (
        "(device, *, tcp=0, rtu_over_tcp=None, rtu=None, ascii=None, baud=None, format=None, "
        "frame_gap=0, strict_gaps=False, echo=None, unit=None, control=0, clock='real', "
        "config=None, state=None, set=None, runtime=None, record=False, trace=None, pcap=None, "
        "panel=None)"
    ),
    "modtwin:Twin.in_plant": "(launch, member)",
    "modtwin:Twin.connect": "(control, device=None)",
    "modtwin:Twin.request": "(self, op, **fields)",
    "modtwin:Twin.get": "(self, name)",
    "modtwin:Twin.get_all": "(self, names)",
    "modtwin:Twin.set": "(self, values=None, /, **more)",
    "modtwin:Twin.do": "(self, action, /, **arguments)",
    "modtwin:Twin.advance": "(self, seconds)",
    "modtwin:Twin.names": "(self)",
    "modtwin:Twin.info": "(self)",
    "modtwin:Twin.memory": "(self)",
    "modtwin:Twin.selftest": "(self)",
    "modtwin:Twin.faults": "(self)",
    "modtwin:Twin.record": "(self, on=True)",
    "modtwin:Twin.frames": "(self, last=None)",
    "modtwin:Twin.trace": "(self, last=20)",
    "modtwin:Twin.wait": "(self)",
    "modtwin:Twin.close": "(self)",
    "modtwin:Twin.__enter__": "(self)",
    "modtwin:Twin.__exit__": "(self, *_)",
    "modtwin:Plant": (
        "(config, *, control=0, clock=None, state=None, runtime=None, record=False, trace=None, "
        "pcap=None, panel=None)"
    ),
    "modtwin:Plant.__getitem__": "(self, name)",
    "modtwin:Plant.__iter__": "(self)",
    "modtwin:Plant.__len__": "(self)",
    "modtwin:Plant.advance": "(self, seconds)",
    "modtwin:Plant.wait": "(self)",
    "modtwin:Plant.close": "(self)",
    "modtwin:Plant.__enter__": "(self)",
    "modtwin:Plant.__exit__": "(self, *_)",
    "modtwin:Endpoint": "(host, port)",
    "modtwin:Endpoint.parse": "(text, flag)",
    "modtwin:Endpoint.reachable": "(self)",
    "modtwin.traffic.feed:Frame": (
        "(time, link, port, peer, direction, data, device=None, is_dropped=False, why='', fault='')"
    ),
    "modtwin.pytest_plugin:Factory": "(config, stack)",
    "modtwin.pytest_plugin:Factory.__call__": "(self, device, **options)",
    "modtwin.pytest_plugin:Factory.plant": "(self, config, **options)",
    "modtwin.pytest_plugin:Factory.report": "(self)",
}
TWIN_ATTRIBUTES = (
    *("board", "control", "device", "is_master", "line", "models", "panel", "pid"),
    *("rtu_over_tcp", "runtime", "serial", "tcp", "unit"),
)
# docs/check.md tells the author of a device's checks to use these.
FOR_CHECKS = (
    *("devices:TABLES", "suite:Suite", "suite:Check", "common:gets", "common:stores"),
    *("pdu:read", "pdu:words", "probe:Probe.keeping", "probe:Probe.keeping_registers"),
    *("probe:Probe.keeping_coil", "outcomes:Mismatch", "outcomes:Skip"),
)


def find(path):
    module, _, name = path.partition(":")
    return attrgetter(name)(importlib.import_module(module))


def missing(thing, names):
    return [name for name in names if not hasattr(thing, name)]


@pytest.mark.parametrize("path", SIGNATURES)
def test_a_signature_has_gained_only_optional_parameters(path):
    signature = inspect.signature(find(path))
    released = re.findall(r"(?:^\(|, )\**(\w+)", SIGNATURES[path])
    old, new = [], []
    for parameter in signature.parameters.values():
        if parameter.name in released:
            assert not new or parameter.kind >= parameter.KEYWORD_ONLY, "it has moved"
            old.append(parameter.replace(annotation=parameter.empty))
        else:
            new.append(parameter)
    assert str(inspect.Signature(old)) == SIGNATURES[path]
    assert [parameter.name for parameter in new if parameter.default is parameter.empty] == []


def test_every_kind_of_twin_has_all_attributes(tmp_path):
    file = tmp_path / "plant.toml"
    file.write_text('[devices.inputs]\ndevice = "mv210-202"\ntcp = 0\n')
    with Twin("mv210-202") as own, Twin.connect(own.control) as attached, Plant(file) as plant:
        assert isinstance(plant, Mapping)
        assert missing(plant, ("control", "panel", "pid", "runtime")) == []
        for twin in (own, attached, plant["inputs"]):
            assert type(twin) is Twin
            assert missing(twin, TWIN_ATTRIBUTES) == []


def test_the_other_types_keep_their_bases_and_attributes():
    assert issubclass(ModtwinError, Exception)
    endpoint = Endpoint("127.0.0.1", 502)
    assert (endpoint, endpoint.host, endpoint.port) == ("127.0.0.1:502", "127.0.0.1", 502)
    assert missing(find("modtwin.traffic.feed:Frame"), ("message", "is_exception")) == []


@pytest.mark.parametrize("path", FOR_CHECKS)
def test_a_name_for_the_author_of_checks_exists(path):
    assert find(f"modtwin.check.{path}")
