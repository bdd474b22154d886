"""Types, orders, scales and limits, on the wire and in the world."""

import itertools
import struct

import pytest
from pymodbus.client import ModbusTcpClient

from modtwin import ModtwinError
from modtwin.maps.own.names import WORLD_NAMES

TYPES = {
    "int16": -2,
    "uint16": 0xABCD,
    "int32": -100_000,
    "uint32": 0x89ABCDEF,
    "int64": -(2**63),
    "uint64": 2**64 - 2,
    "float32": 0.1,
    "float64": 1e300,
}
ORDERS = ["long,holding,0,uint32,rw,0x0A0B0C0D,,,,,,live", "word,holding,2,uint16,rw,0x0102"]
ORDERS += ["text,holding,3,string4,rw,abcd", "big,input,0,uint64,r,0x0102030405060708"]
ORDERS += ["lamp,coil,0,bool,rw,1"]


@pytest.mark.parametrize("order", ["high", "low"])
def test_each_type_is_as_pymodbus_encodes_it(own, order):
    rows = [f"{t},holding,{4 * at},{t},rw,{value}" for at, (t, value) in enumerate(TYPES.items())]
    twin, wire = own(*rows, set={"word_order": order})
    assert twin.get_all(list(TYPES)) == TYPES

    def words(kind, value):
        datatype = ModbusTcpClient.DATATYPE[kind.upper()]
        word_order = "big" if order == "high" else "little"
        return ModbusTcpClient.convert_to_registers(value, datatype, word_order=word_order)

    for at, (kind, value) in enumerate(TYPES.items()):
        count = len(words(kind, value))
        assert wire.read(4 * at, count) == words(kind, value)
        wire.write(4 * at, *words(kind, 300))
        assert twin.get(kind) == 300
        twin.set({kind: value})
        assert wire.read(4 * at, count) == words(kind, value)


@pytest.mark.parametrize("how", ["file", "start", "set"])
@pytest.mark.parametrize(
    ("words", "bytes_", "holding", "big"),
    [
        ("high", "low", "0B0A 0D0C 0201 6261 6463", "0201 0403 0605 0807"),
        ("low", "high", "0C0D 0A0B 0102 6162 6364", "0708 0506 0304 0102"),
        ("low", "low", "0D0C 0B0A 0201 6261 6463", "0807 0605 0403 0201"),
    ],
)
def test_the_orders_hold_through_a_power_cycle(own, connect, how, words, bytes_, holding, big):
    orders = {"word_order": words, "byte_order": bytes_}
    above = [f"{name} = {order}" for name, order in orders.items() if how == "file"]
    twin, _ = own(*ORDERS, above=above, set=orders if how == "start" else {})
    twin.set({"long": 5} | (orders if how == "set" else {}))
    twin.do("power_cycle")
    wire = connect(twin)
    assert wire.ask("03 0000 0005")[2:] == bytes.fromhex(holding)
    assert wire.ask("04 0000 0004")[2:] == bytes.fromhex(big)
    assert wire.ask("01 0000 0001") == b"\1\1\1"
    assert twin.get_all([*orders, "long", "text"]) == orders | {"long": 0x0A0B0C0D, "text": "abcd"}


def test_a_factory_reset_restores_the_settings_and_the_files_order(own, connect):
    twin, _ = own(*ORDERS, above=["word_order = low"])
    twin.set(word_order="high", byte_order="low", word=7, big=9)
    twin.do("factory_reset")
    assert connect(twin).read(0, 3) == [0x0C0D, 0x0A0B, 0x0102]
    assert twin.get("big") == 9


def test_limits_are_judged_in_the_current_order(own):
    _, wire = own("a,holding,0,uint16,rw,1,,,1,100", set={"byte_order": "low"})
    assert (wire.exception("06 0000 6400"), wire.exception("06 0000 0064")) == (0, 3)


def test_a_scaled_register_is_in_its_unit_everywhere_but_on_the_wire(own):
    twin, wire = own(
        "t,holding,0,int16,rw,-12.3,C,,-40,85.5,0.1",
        "p,holding,1,uint16,rw,500,W,,,,10",
        "f,holding,2,float32,rw,1.5,kW,,,,0.001",
        "e,holding,4,uint64,rw,0,kWh,,,,0.01",
    )
    assert struct.unpack(">hHf", wire.ask("03 0000 0004")[2:10]) == (-123, 50, 1500)
    wire.write(0, 855, 7)
    assert twin.get_all(["t", "p", "f"]) == {"t": 85.5, "p": 70, "f": 1.5}
    assert wire.exception("06 0000 0358") == 3  # 856
    twin.set(t=0.26, p="14", e="123456789012345678.91")
    assert wire.read(0, 2) == [3, 1]
    assert int.from_bytes(wire.ask("03 0004 0004")[2:]) == 12345678901234567891
    for wrong in (85.6, "warm", "nan", "1e999", None):
        with pytest.raises(ModtwinError, match=r"t must be a number from -40\.0 to 85\.5"):
            twin.set(t=wrong)


def test_a_float32_takes_its_own_limits_and_nothing_past_them(own):
    twin, wire = own("f,holding,0,float32,rw,0.1,,,0.1,0.3")
    for value, code in ((0.1, 0), (0.3, 0), (0.0999, 3), (0.3001, 3), (float("nan"), 3)):
        assert wire.exception("10 0000 0002 04" + struct.pack(">f", value).hex()) == code
    twin.set(f=0.1)
    assert twin.get("f") == 0.1


def test_one_limit_is_enough_and_a_bool_register_is_0_or_1(own):
    _, wire = own("a,holding,0,int16,rw,,,,5", "b,holding,1,int16,rw,,,,,5", "c,holding,2,bool")
    assert wire.read(0, 3) == [5, 0, 0]
    codes = {"0000 0004": 3, "0000 7FFF": 0, "0001 0006": 3, "0001 8000": 0, "0002 0002": 3}
    assert {write: wire.exception("06" + write) for write in codes} == codes


def test_a_test_sets_what_a_master_cannot(own):
    twin, wire = own(
        "c,coil,0,bool,r", "d,discrete,0,bool,r", "i,input,0,int16,r", "h,holding,0,string2,r"
    )
    assert (wire.exception("05 0000 FF00"), wire.exception("06 0000 0001")) == (2, 2)
    twin.set(c=True, d="on", i=-1, h="é")
    assert (wire.ask("01 0000 0001"), wire.ask("02 0000 0001")) == (b"\1\1\1", b"\2\1\1")
    assert (wire.read(0, function=4), wire.read(0)) == ([0xFFFF], [0xE900])


def test_text_can_have_another_code_page(own):
    twin, wire = own("Имя,input,0,string2,r,Да", above=["text_encoding = cp1251"])
    assert (twin.get("Имя"), wire.read(0, function=4)) == ("Да", [0xC4E0])


def test_the_reader_knows_every_world_name_that_a_register_would_clash_with(own):
    names = set(own("a,input,0,int16")[0].names())
    later = {"modbus_reply_time", "modbus_reply_jitter", "modbus_reply_seed"}
    assert names - set(WORLD_NAMES) == {"a"} | later
    assert "storage_fault" in names


def test_a_register_keeps_a_name_that_the_world_has_got_since_the_first_release(own):
    twin, wire = own("modbus_reply_time,input,0,uint16")
    twin.set(modbus_reply_time=500)
    assert wire.read(0, function=4) == [500]


def test_the_largest_map_is_served_to_its_last_address(own):
    """10,000 registers on 65,536 addresses."""
    counts = [7] * 5536 + [6] * 4464
    starts = itertools.accumulate(counts, initial=0)
    rows = [
        f"r{n},holding,{start},string{2 * count},rw,{n}"
        for n, (start, count) in enumerate(zip(starts, counts, strict=False))
    ]
    twin, wire = own(*rows, above=["addresses = wire"])
    assert wire.ask("03 FFFA 0006")[2:] == b"9999".ljust(12, b"\0")
    assert twin.names()[-10_000:] == [f"r{n}" for n in range(10_000)]
    for first in range(0, 10_000, 250):
        numbers = range(first, first + 250)
        assert twin.get_all([f"r{n}" for n in numbers]) == {f"r{n}": str(n) for n in numbers}
    for name in ("r10000", "r1 1"):
        with pytest.raises(ModtwinError, match="unknown name"):
            twin.get(name)
