"""Bit fields, choices, offsets, markers and the quirks above a map's header."""

import pytest

from modtwin import ModtwinError, Twin

HEADER = "name,table,address,bits,type,access,default,min,max,scale,offset,order,role,choices"
FIELDS = [
    "run,holding,0,0,bool,rw,1",
    "fault,holding,0,1,bool,r,1",
    "mode,holding,0,4..6,uint16,rw,slow,,5,,,,,0=off; 2=slow; 3=fast",
    "trim,holding,0,8..15,int16,rw,-1",
    "all,input,0,,uint32,r,0x00F00000,,,,,CDAB",
    "top,input,0,31,bool,r,,,,,,,live",
    "nibble,input,0,20..23,uint16,r",
]


@pytest.fixture
def sheet(tmp_path):
    def sheet(*rows, above=()):
        (tmp_path / "device.csv").write_text("\n".join([*above, HEADER, *rows]))
        return tmp_path / "device.csv"

    return sheet


@pytest.fixture
def device(start, connect, sheet):
    def device(*rows, above=(), **options):
        twin = start(sheet(*rows, above=above), **options)
        return twin, connect(twin)

    return device


@pytest.mark.parametrize("runtime", [None, "cpython"])
def test_fields_share_their_register(device, runtime):
    twin, wire = device(*FIELDS, runtime=runtime)
    assert (wire.read(0), wire.read(0, 2, function=4)) == ([0xFF23], [0, 0x00F0])
    twin.set(mode="FAST", trim=-128, top=1)
    assert (wire.read(0), twin.get("all"), twin.get("nibble")) == ([0x8033], 0x80F00000, 15)
    wire.write(0, 0x0540)  # the read-only bit stays
    assert twin.get_all(["run", "fault", "mode", "trim"]) == {
        "run": 0,
        "fault": 1,
        "mode": 4,
        "trim": 5,
    }
    assert wire.exception("06 0000 0060") == 3  # above the mode's max
    wire.ask("16 0000 FF8F 0020")
    assert twin.get("mode") == "slow"
    with pytest.raises(ModtwinError, match="off, slow, fast, or a whole number from 0 to 5"):
        twin.set(mode="turbo")


def test_each_field_has_its_own_role_and_waveform(device, connect):
    twin, wire = device(*FIELDS)
    twin.set(top=1, nibble=3, run=0, fault=0)
    twin.do("ramp", register="trim", start=0, to=100, seconds=100)
    twin.set(mode="off")
    twin.advance(10)
    assert wire.read(0) == [0x0A00]
    twin.do("hold")
    twin.do("factory_reset")
    assert (connect(twin).read(0), twin.get("all")) == ([0xFF21], 0x00300000)


def test_a_field_is_stored_by_its_name(sheet, tmp_path):
    with Twin(sheet(*FIELDS), state=tmp_path / "state") as twin:
        twin.set(mode="fast", trim=-100, word_order="low", byte_order="low")
    moved = [row.replace("holding,0,8..15", "holding,7,0..7") for row in FIELDS]
    with Twin(sheet(*moved), state=tmp_path / "state") as twin:
        assert twin.get_all(["mode", "trim", "run"]) == {"mode": "fast", "trim": -100, "run": 1}


def test_an_offset_a_negative_scale_and_a_rows_own_order(device):
    twin, wire = device(
        "heat,holding,0,,uint16,rw,20,-40,125,0.5,-40",
        "drain,holding,1,,uint16,rw,-1.5,-10,0,-0.1",
        "own,holding,2,,uint32,rw,0x0A0B0C0D,,,,,BADC",
        "other,holding,4,,uint32,rw,0x0A0B0C0D",
        set={"word_order": "low"},
    )
    assert wire.read(0, 6) == [120, 15, 0x0B0A, 0x0D0C, 0x0C0D, 0x0A0B]
    assert [wire.exception(pdu) for pdu in ("06 0000 014B", "06 0001 0065")] == [3, 3]
    twin.set(heat="-0.5", drain=-10)
    assert wire.read(0, 2) == [79, 100]
    twin.do("sine", register="heat", amplitude=5, mean=10, period=4)
    twin.advance(1)
    assert twin.get("heat") == 15


def test_no_value_as_a_default_and_by_set(device):
    twin, wire = device(
        "heat,input,0,,int16,r,0x8000,-40,125,0.1",
        "flow,input,1,,float32,r,NaN,0,10",
        "count,input,3,,uint16,r,0x10,,,0.1",
    )
    assert (wire.read(0, 4, function=4), twin.get("flow")) == ([0x8000, 0x7FC0, 0, 160], "nan")
    twin.set(heat="0x7FFF", flow="0xFFFFFFFF", count="0xFFFF")
    assert wire.read(0, 4, function=4) == [0x7FFF, 0xFFFF, 0xFFFF, 0xFFFF]
    twin.set(flow=float("-inf"))
    assert wire.read(1, 2, function=4) == [0xFF80, 0]
    with pytest.raises(ModtwinError, match="heat must be a number from -40"):
        twin.set(heat="nan")


GAPPED = [
    *("a,holding,2,,uint16,rw,1", "go,holding,3,,uint16,w,9", "spare,holding,4..5,,reserved"),
    *("b,holding,6,,uint32,rw,0x00020003", "c,holding,10,,uint16,rw,4"),
    *("x,coil,1,,bool,rw,1", "y,coil,2,,bool,w,1", "z,coil,9,,bool,rw,1"),
]


def test_write_only_and_reserved_rows(device):
    twin, wire = device(*GAPPED)
    assert [wire.exception(f"{pdu} 0002") for pdu in ("03 0002", "01 0001", "03 0007")] == [2] * 3
    assert wire.exception("17 0003 0001 0002 0001 02 0063") == 2
    wire.write(3, 7, 8, 8)
    assert (wire.read(2), wire.read(4, 4), twin.get("go")) == ([1], [0, 0, 2, 3], 7)
    assert wire.exception("06 0007 0001") == 2
    assert wire.ask("17 0006 0002 0002 0001 02 0063") == bytes.fromhex("17 04 0002 0003")


def test_gaps_that_read_zero_and_writes_to_half_a_value(wired, sheet):
    twin, wire = wired(sheet(*GAPPED, above=["gaps = zero", "partial_writes = yes"]))
    assert wire.read(2, 9) == [1, 0, 0, 0, 2, 3, 0, 0, 4]
    assert wire.ask("01 0001 0009") == bytes.fromhex("01 02 01 01")
    assert [wire.exception(pdu) for pdu in ("03 0001 0002", "03 000A 0002", "06 0008 0001")] == [
        2
    ] * 3
    wire.ask("06 0006 0005")
    assert twin.get("b") == 0x00050003


def test_one_map_functions_limits_and_connections(device, connect):
    above = ["one_map = yes", "functions = 3, 4, 16", "max_read_registers = 2", "connections = 6"]
    rows = ["a,input,0,,uint16,r,1", "b,holding,1,,uint32,rw,2"]
    twin, wire = device(*rows, above=[*above, "max_write_registers = 1"])
    assert wire.read(0, 2) == wire.read(0, 2, function=4) == [1, 0]
    refused = ("03 0000 0003", "10 0001 0002 04 0000 0000", "10 0000 0001 02 0000", "06 0001 0000")
    assert [wire.exception(pdu) for pdu in refused] == [3, 3, 2, 1]
    others = [connect(twin) for _ in range(5)]
    assert [each.read(0) for each in (*others, wire)] == [[1]] * 6


def test_a_register_holds_the_unit_id(sheet, connect, tmp_path):
    path = sheet("station,holding,0,,uint16,rw,250", above=["unit_id_register = station"])
    line = {"rtu": "pty", "baud": 115200, "state": tmp_path / "state"}
    with Twin(path, **line) as twin:
        assert (twin.unit, twin.get("station")) == (250, 250)
    with Twin(path, unit=5, **line) as twin:
        wire = connect(twin, "rtu")
        assert wire.ask("06 0000 0000", unit=5) == b"\x86\x03"
        assert wire.ask("06 0000 00FF", unit=5) == bytes.fromhex("06 0000 00FF")
        assert wire.ignores("03 0000 0001", unit=5)
    with Twin(path, unit=5, **line) as twin:
        wire = connect(twin, "rtu")
        assert wire.ask("03 0000 0001", unit=255) == bytes.fromhex("03 02 00FF")
        twin.do("factory_reset")
        assert wire.ask("03 0000 0001", unit=5) == bytes.fromhex("03 02 0005")
