"""The Twin class."""

import pytest

from modtwin import ModtwinError, Twin


def test_a_real_clock_cannot_be_advanced(start):
    with pytest.raises(ModtwinError, match="--clock manual"):
        start(clock="real").advance(1)


def test_closing_an_attached_twin_leaves_it_running(start):
    twin = start()
    with Twin.connect(twin.control) as attached:
        attached.set(di5=1)
    assert (attached.device, twin.get("di5")) == ("mv210-202", 1)


def test_a_name_that_starts_with_a_tilde_need_not_be_a_users():
    with pytest.raises(ModtwinError, match="give the path of a CSV file"):
        Twin("~$meter.csv")


@pytest.mark.parametrize("unit", ["1", 1.5, True])
def test_a_unit_id_is_a_whole_number(unit):
    with pytest.raises(ModtwinError, match="whole number from 1 to 255"):
        Twin("mv210-202", unit=unit)


def test_a_subclass_with_its_own_arguments_can_connect():
    class Module(Twin):
        def __init__(self):
            super().__init__("mv210-204")

    with Module() as started, Module.connect(started.control) as connected:
        assert (type(connected), connected.device) == (Module, "mv210-204")
