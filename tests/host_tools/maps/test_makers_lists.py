"""Register lists as makers write them: what is concluded, what is asked, and what is unused."""

import re
import zipfile

import pytest

from modtwin import ModtwinError
from modtwin.maps import own
from modtwin.maps.catalog import find_model
from modtwin.maps.own.hints import Hints
from tests.support import makers_lists
from tests.support.makers_lists import TABLE, save_workbook

OWN = "name,table,address,type"


@pytest.fixture
def read(tmp_path):
    def read(text, **hints):
        path = tmp_path / "list.csv"
        path.write_text(text, "utf-8")
        return own.read_for_import(path, Hints(**hints))

    return read


def facts(found, *names):
    assert (found.report.questions, found.report.problems) == ([], [])
    rows = [tuple(getattr(row, name) for name in names) for row in found.rows]
    return rows if len(names) > 1 else [row[0] for row in rows]


def remarks(found):
    return [(remark.kind, remark.text) for remark in found.report.remarks]


def test_function_codes_that_were_saved_as_decimals(read):
    found = read("Signal,Reg,Type,FC\nSpeed,0.0,u16,4.0\nLimit,1.0,u16,3.0\n", table="holding")
    assert facts(found, "name", "table") == [("Speed", "input"), ("Limit", "holding")]


def test_a_limit_that_cannot_be_read_does_not_take_the_other_with_it(read):
    found = read("Signal,Reg,Type,Min,Max\nLimit,0,s16,none,125\n", table="holding")
    assert facts(found, "minimum", "maximum") == [(None, 125)]
    assert remarks(found) == [("unused cell", "the min 'none' is not a number")]


def test_references_with_a_second_column_of_addresses(read):
    assert facts(read(makers_lists.REFERENCES), "table", "address", "type", "access") == [
        ("input", 0, "float32", "r"),
        ("input", 2, "uint32", "r"),
        ("input", 100, "string6", "r"),
        ("holding", 0, "int16", "rw"),
    ]


def test_a_gain_that_the_title_explains_and_function_codes(read):
    assert facts(
        read(makers_lists.GAIN), "table", "address", "type", "scale", "access", "unit"
    ) == [
        ("input", 5000, "uint16", 0.01, "r", "Hz"),
        ("input", 5001, "uint32", 0.1, "r", "kWh"),
        ("holding", 5010, "string8", 1, "r", ""),
        ("holding", 6000, "uint16", 1, "w", ""),
    ]


def test_german_words_fractions_and_named_values(read):
    assert facts(read(makers_lists.GERMAN), "name", "table", "scale", "access", "choices") == [
        ("Kesselfühler", "input", 0.1, "r", ()),
        ("Betriebsart", "holding", 1, "rw", ((0, "Aus"), (1, "Tag"), (2, "Nacht"))),
        ("Steilheit", "holding", 0.05, "rw", ()),
    ]


def test_sections_with_their_own_headers_ranges_and_scales_in_units(read):
    names = ("table", "address", "count", "type", "scale", "unit", "maximum")
    assert facts(read(makers_lists.SECTIONS), *names) == [
        ("input", 0, 1, "uint16", 0.001, "V", None),
        ("input", 1, 2, "int32", 0.1, "Ah", None),
        ("input", 3, 4, "reserved", 1, "", None),
        ("input", 7, 3, "string6", 1, "", None),
        ("holding", 0, 1, "uint16", 1, "", 60),
    ]


def test_limits_beside_a_divisor_are_wire_numbers_and_that_is_said(read):
    found = read(makers_lists.EXPORT)
    assert facts(found, "minimum", "maximum", "default") == [(None, None, 0), (5, 30, 21.5)]
    assert "numbers on the wire; --limits scaled" in dict(remarks(found))["assumed"]
    assert facts(read(makers_lists.EXPORT, limits="scaled"), "default") == [0, 215]


def test_raw_and_scaled_ranges_give_a_scale_and_an_offset(read):
    valve, pressure = read(makers_lists.RANGES).rows
    assert (valve.table, valve.address) == ("coil", 2)
    assert [pressure.decode(raw.to_bytes(2)) for raw in (4000, 12_000, 20_000)] == [0, 8, 16]


def test_other_names_for_columns_beside_our_own(read):
    found = read(
        f"{OWN},R/W,Multiplier,Word Order,Offset\n"
        "#1 fan,holding,0,INT16U,R,0.1,,-40\nrun,holding,1,uint32,W,1,CDAB,\n"
    )
    assert facts(found, "name", "type", "access", "scale", "offset", "low_word_first") == [
        ("#1_fan", "uint16", "r", 0.1, -40, False),
        ("run", "uint32", "w", 1, 0, True),
    ]


def test_bits_under_their_registers_row(read):
    found = read(
        "Register,Bit,Name,Format,FC\n0,,State,U32,4\n,0,Running,,\n,17-19,Step,,\n"
        "2,high byte,Hour,U8,4\n2,7:0,Trim,S8,4\n"
    )
    assert facts(found, "name", "address", "type", "bits", "count") == [
        ("State", 0, "uint32", None, 2),
        ("Running", 0, "bool", (0, 0), 2),
        ("Step", 0, "uint16", (17, 19), 2),
        ("Trim", 2, "int16", (0, 7), 1),
        ("Hour", 2, "uint16", (8, 15), 1),
    ]


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("Type", "Holding", "table", "holding"),
        ("Type", "R/W", "access", "rw"),
        ("Read only", "x", "access", "r"),
        ("Decimals", "2", "scale", 0.01),
        ("Divisor", "4", "scale", 0.25),
        ("Values", "0: Stop / 1: Go", "choices", ((0, "Stop"), (1, "Go"))),
        ("Values", "5 ... 9", "minimum", 5),
        ("Bits", "16", "bits", None),
        ("Endianness", "little endian", "order", "DCBA"),
    ],
)
def test_a_columns_cells_decide_its_role(read, header, cell, name, value):
    found = read(f"Signal,Reg,Data type,{header}\na,0,u16,{cell}\n", table="holding")
    assert (facts(found, name), remarks(found)) == ([value], [])


@pytest.mark.parametrize(
    ("text", "flag", "hints", "name", "value"),
    [
        ("Signal,Reg,Format,FC\na,7,u16,3", "--addresses", {"addresses": "from-1"}, "address", 6),
        (
            "Signal,Reg,Format\na,40004,u16",
            "--addresses",
            {"addresses": "modicon"},
            "address",
            3,
        ),
        ("Signal,Reg,Format\na,0,u16", "--table", {"table": "input"}, "table", "input"),
        ("Signal,Reg,FC\na,0,3", "--type", {"type": "int16"}, "type", "int16"),
        (
            f"{OWN},Gain\na,input,0,u16,10",
            "--column divisor='Gain'",
            {"columns": (("divisor", "gain"),)},
            "scale",
            0.1,
        ),
        (
            "Signal,Where,Format,FC\na,0,u16,3",
            "--column address=",
            {"columns": (("address", "Where"),)},
            "address",
            0,
        ),
        (
            f"{OWN}\na,input,0,string[6]\nb,input,6,u16",
            "--strings",
            {"strings": "registers"},
            "type",
            "string12",
        ),
        (f"{OWN}\na,input,40001,u16", "addresses = wire", {"addresses": "wire"}, "address", 40001),
        (
            "Signal,Reg,Format,Len,FC\na,0,text,4,3",
            "--column bytes=",
            {"columns": (("bytes", "Len"),)},
            "type",
            "string4",
        ),
    ],
)
def test_what_a_file_does_not_tell_is_asked_for_by_name(read, text, flag, hints, name, value):
    assert flag in read(text).report.questions[0].text
    assert facts(read(text, **hints), name)[0] == value


def test_a_file_with_no_header_is_read_by_its_columns_letters(read):
    columns = (("address", "A"), ("name", "B"), ("type", "C"), ("divisor", "D"))
    found = read("0;Spare;;\n1;T1;int16;10\n", columns=columns, table="input")
    assert facts(found, "address", "type", "scale") == [(0, "reserved", 1), (1, "int16", 0.1)]


def test_all_that_is_unused_is_named_also_when_the_file_runs_as_it_is(tmp_path, caplog):
    path = tmp_path / "list.csv"
    path.write_text(f"Boiler\nRev. 3\n{OWN},Page\nPumps\na,coil,0,bool,12\n#b,coil,1,bool,12\n")
    assert [row.name for row in find_model(path).registers] == ["a"]
    assert [message.partition(".csv: ")[2] for message in caplog.messages] == [
        "unused note: row 2, 'Rev. 3'",
        "unused column: 'Page'",
        "unused heading: row 4, 'Pumps'",
        "unused row: row 6, '#b', which starts with #",
    ]


def test_a_file_of_the_first_release_keeps_its_meaning(read):
    found = read(
        f"Connections: RS-485\n{OWN},unit,description,min,max,Scale factor\n"
        "Reserved,holding,30001,uint16,0.1V,0=off 1=on,0,0,10\ntag,holding,0,STRING(8)\n"
    )
    assert found.notes.title == "Connections: RS-485"
    assert facts(found, "address", "type", "unit", "choices", "maximum", "scale") == [
        (0, "string8", "", (), None, 1),
        (30001, "uint16", "0.1V", (), 0, 10),
    ]


def test_names_are_made_unique_and_valid(read):
    names = ["a", "a", "a_1", "x" * 70, "x" * 71, "12", "word_order", "p=q", ""]
    found = read("\n".join([OWN, *(f"{name},coil,{at},bool" for at, name in enumerate(names))]))
    assert facts(found, "name") == [
        *("a", "a_1_2", "a_1", "x" * 64, "x" * 62 + "_4"),
        *("coil_12", "word_order_6", "p_q", "coil_8"),
    ]


@pytest.mark.parametrize("suffix", [".xlsx", ".xls", ".ods"])
def test_a_workbook_runs_as_it_is(tmp_path, suffix, caplog):
    sheets = {"History": [["Rev A", "First"]], "Holding registers": TABLE}
    model = find_model(save_workbook(tmp_path / f"dryer{suffix}", sheets))
    assert [(r.name, r.table, r.type, r.scale, r.access) for r in model.registers] == [
        ("Serial", "holding", "string6", 1, "r"),
        ("Door", "holding", "uint16", 1, "rw"),
        ("Moisture", "holding", "uint16", 0.01, "r"),
        ("Moisture_25", "holding", "int16", -0.1, "r"),
    ]
    assert model.register("Door").choices == ((0, "Shut"), (1, "Open"))
    assert "unused sheet: 'History'" in caplog.text


@pytest.mark.parametrize("suffix", [".xlsx", ".xls"])
def test_merged_headers_and_cells(tmp_path, suffix):
    rows = [
        ["Table", "Address", "", "Name", "Type", "Range", "", "Default"],
        ["", "Dec", "Hex", "", "", "Min", "Max", ""],
        ["Holding", 17, "0010", "a", "float", 1, 2, 1.125],
        ["", 19, "0012", "b", "u16", 3, 4, "3,0"],
    ]
    merged = [(0, 1, 0, 0), (0, 0, 1, 2), (0, 1, 3, 3), (0, 0, 5, 6), (2, 3, 0, 0)]
    found = own.read(save_workbook(tmp_path / f"m{suffix}", {"Map": rows}, merged))
    assert facts(found, "table", "address", "maximum", "default") == [
        ("holding", 16, 2, 1.125),
        ("holding", 18, 4, 3),
    ]


def test_sheets_are_joined_unless_they_overlap(tmp_path):
    rows = [["Signal", "Reg", "Format"], ["a", 0, "u16"]]
    path = save_workbook(tmp_path / "m.xlsx", {"Input regs": rows, "Holding": rows})
    assert facts(own.read(path), "name", "table") == [("a", "input"), ("a_0", "holding")]
    path = save_workbook(tmp_path / "m.xlsx", {"Holding A": rows, "Holding B": rows})
    with pytest.raises(ModtwinError, match=r"row 2 of Holding B: .* overlaps .* --sheet NAME"):
        own.read(path)
    assert facts(own.read_for_import(path, Hints(sheets=("holding b",))), "name") == ["a"]


def test_a_workbook_past_a_limit_is_refused(tmp_path):
    path = save_workbook(tmp_path / "far.xlsx", {"Map": [{"A": 1}]})
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    for tail, said in ((far, "at most 2,000,000 cells"), (bytes(65 << 20), "at most 64 MB")):
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, content in parts.items():
                archive.writestr(name, content.replace(b"</sheetData>", tail))
        with pytest.raises(ModtwinError, match=said):
            own.read(path)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("map.json", "[]", "a map is a table in a CSV, TSV, xlsx, xls or ods file"),
        ("map.yaml", "registers:\n- name: a", "it is JSON, YAML or another tool's format"),
        ("map.txt", '[ {"name", "address"} ]', "it is JSON, YAML"),
        ("map.csv", f"{OWN}{',x' * 16_381}", "row 1: a row has at most 16,384 cells"),
        ("map.csv", f"{OWN}{',x' * 253}", "row 1: a header has at most 256 columns"),
    ],
    ids=["json", "yaml", "json as text", "cells", "columns"],
)
def test_a_file_that_is_no_map_is_refused(tmp_path, name, content, said):
    (tmp_path / name).write_text(content)
    with pytest.raises(ModtwinError, match=re.escape(said)):
        find_model(tmp_path / name)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ("a,input,0,u16,0..3\nb,input,0,bool,3", "b (bool at input 0, bits 3..3) overlaps a"),
        ("a,input,0,float\nb,input,0,bool,3", "overlaps a (float32"),
        ("a,input,0,u16,99", "bits must be like 3 or 4..6"),
        ("a,input,0,float,1", "a float32 has no bits"),
        ("a,coil,0,bool,1", "is one bit"),
        ("a,input,0..2,u32", "its uint32 takes 2 registers, but its length is 3"),
        ("a,input,5..2,u32", "before they start"),
        ("a,input,0,u16,0..1,4=high", "its choices do not fit"),
        ("a,input,0,u16,,low or high", "are not like 0=Off; 1=On"),
        ("a,input,0,u32,,,ACBD", "unknown order 'ACBD'"),
        ("a,input,0,u16,0..2,,,8", "the default must be a whole number from 0 to 7"),
    ],
)
def test_a_wrong_cell_in_a_new_column_is_named(read, lines, said):
    found = read(f"{OWN},bits,choices,order,default\n{lines}\nz,input,99,u16,1,,ABCD")
    assert [said in problem.text for problem in found.report.problems] == [True]
