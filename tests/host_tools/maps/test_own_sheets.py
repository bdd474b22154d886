"""A user's CSV, however it was saved; and what is said about one that is ambiguous or wrong."""

import csv
import io
import re

import pytest

from modtwin import ModtwinError
from modtwin.maps.catalog import find_model
from modtwin.maps.register import Register
from tests.support.sheets import HEADER, write_sheet

TABLE = [
    ["name", "table", "address", "type", "access", "default", "unit", "description", "scale"],
    ["pump", "coil", "3", "bool", "rw", "1", "", 'The "big" one; on, or off', ""],
    ["heat", "input", "16", "int16", "r", "-1.5", "°C", "Température, Größe", "0.1"],
]
EXPECTED = [
    Register("pump", "coil", 3, "bool", True, 1, role="setting", description=TABLE[1][7]),
    Register(
        *("heat", "input", 16, "int16", False, -1.5, "°C"),
        role="world",
        description=TABLE[2][7],
        scale=0.1,
    ),
]


def as_text(table=TABLE, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(table)
    return text.getvalue()


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "saved.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return find_model(path).registers

    return saved


@pytest.fixture
def read(tmp_path):
    return lambda *rows, above=(): find_model(write_sheet(tmp_path, *rows, above=above)).registers


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850", "mac_roman"],
)
def test_any_encoding_and_separator(saved, encoding, separator):
    assert saved(as_text(delimiter=separator).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        as_text(lineterminator="\r"),
        as_text(lineterminator="\r\r\n") + "\x1a",
        as_text() + "\0" * 512,
        as_text(quoting=csv.QUOTE_ALL).rstrip(),
        as_text([row[::-1] for row in TABLE]),
        as_text([["", f" {row[0]} ", *row[1:], "", ""] for row in TABLE]),
        as_text([[*row, "page"] for row in TABLE]),
        as_text([["Pumps, type 3; name and address list"], [], *TABLE[:2], [""] * 9, TABLE[2]]),
        as_text([*TABLE[:2], ["Measurements"], ["# old", "coil", "3"], TABLE[0], TABLE[2]]),
        "sep=;\n" + as_text(delimiter=";").replace("-1.5", "-1,5").replace("0.1", "0,1"),
        as_text([[cell.upper() for cell in TABLE[0]], *TABLE[1:]]),
        as_text().replace("coil,3,bool,rw,1", "Coils,03,BIT,R/W,TRUE"),
        as_text().replace("input,16,int16,r,-1.5", "Input Register,0x10,S16,RO,−15E-1"),
        as_text().replace("bool,rw", ",").replace("int16,r", "ｉｎｔ１６,"),
    ],
)
def test_what_spreadsheets_and_people_do_to_a_table(saved, text):
    assert saved(text) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "words"), [("cp1251", "Напряжение, кВт"), ("cp866", "Ток фазы"), ("gbk", "电压")]
)
def test_another_script(saved, encoding, words):
    text = f'name,table,address,type,description\nu,input,0,int16,"{words}"\n'
    if encoding == "gbk":
        with pytest.raises(ModtwinError, match=r"row 2: cannot tell the code page.*`encoding ="):
            saved(text.encode(encoding))
        text = "encoding = gbk\n" + text
    assert saved(text.encode(encoding))[0].description == words
    assert saved(text)[0].description == words


def test_a_name_is_not_taken_from_a_doubtful_code_page(saved):
    text = "name,table,address,type\nmoc_średnia,input,0,int16\n"
    with pytest.raises(ModtwinError, match="row 2: cannot tell the code page of the name"):
        saved(text.encode("cp1250"))
    assert saved(f"encoding,cp1250\n{text}".encode("cp1250"))[0].name == "moc_średnia"


def test_a_stray_byte_does_not_spoil_a_utf_8_file(saved):
    assert saved(as_text().encode().replace("é".encode(), b"\xe9")) == EXPECTED


@pytest.mark.parametrize(
    ("style", "table", "cell", "address"),
    [
        (None, "holding", "1Fh", 31),
        (None, "holding", "0x9C41", 40001),
        (None, "holding", "30001", 30001),
        (None, "holding", "100.0", 100),
        (None, "coil", "1", 1),
        ("wire", "holding", "40001", 40001),
        ("from-1", "holding", "40001", 40000),
        ("from 1", "holding", "0x10", 15),
        ("hex", "holding", "0010", 16),
        ("hex", "holding", "1E3", 0x1E3),
        ("Modicon", "holding", "40001", 0),
        ("modicon", "holding", "465536", 65535),
        ("modicon", "input", "30010", 9),
        ("modicon", "discrete", "10001", 0),
        ("modicon", "coil", "00017", 16),
    ],
)
def test_addresses(read, style, table, cell, address):
    above = [f"# Addresses: {style}"] if style else []
    assert read(f"a,{table},{cell},bool", above=above)[0].address == address


@pytest.mark.parametrize(
    ("above", "cell", "other", "value"),
    [
        ("", "1.234", "0.5", 1.234),
        ("", "1.234", "0,5", 1234),
        ("", "1,234", "0,5", 1.234),
        ("", "1.234,5", "", 1234.5),
        ("", "1\xa0234,5", "", 1234.5),
        ("", "1’234’567", "", 1234567),
        ("", "0,125", "", 0.125),
        ("decimal = point", "1,234", "", 1234),
        ("decimal;comma", "1,234", "", 1.234),
        ("", "1.234", "", None),
        ("", "1,234", "7", None),
    ],
)
def test_a_decimal_mark_is_declared_or_follows_from_the_other_numbers(
    saved, above, cell, other, value
):
    text = f"{above}\nname;table;address;type;default\na;input;0;float32;{cell}\n"
    text += f"b;input;2;float32;{other}\n"
    if value:
        assert saved(text)[0].default == value
    else:
        with pytest.raises(ModtwinError, match=r"row 3: a: .* could be 1\.234 or 1234; put `dec"):
            saved(text)


def test_between_commas_a_point_is_the_decimal_mark(read):
    assert read("a,input,0,float32,r,1.234")[0].default == 1.234


def test_a_name_keeps_its_case_and_a_text_its_spaces(read):
    (register,) = read("Serial No,input,0,STRING(8),r,00  7.0")
    assert (register.name, register.type, register.default) == ("Serial_No", "string8", "00  7.0")


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("b,holding,40001,int16", "b: is 40001 that address on the wire, or a reference to hol"),
        ("b,input,300001,int16", "`addresses = modicon`"),
        ("b,coil,00001,bool", "`addresses = wire`"),
        ("b,holding,1F,int16", "`addresses = hex`"),
        (
            "b,holding,1,int16",
            "b (int16 at holding 1) overlaps a (float32 at holding 0 to 1) in row 2",
        ),
        ("a,input,1,int16", "a is the name in row 2 too"),
        ("b,holding,65535,int32", "b: its int32 at 65535 runs past"),
        ("b,holding,-1,int16", "b: address -1 is outside 0 to 65535"),
        ("b,holding,5.1,bool", "not a whole number"),
        ("b,holding,,int16", "b: it has no address"),
        (",holding,5,int16", "it has no name"),
        ("b;holding;5;int16", "it has no table"),
        ("b,holdnig,5,int16", "did you mean holding?"),
        ("b,holding,5,flaot32", "did you mean float32?"),
        ("b,holding,5,int", "has no size"),
        ("b,holding,5,string", "as in string16"),
        ("b,coil,5,int16", "the coil table holds bits"),
        ("b,input,5,int16,rw", "Modbus cannot write the input table"),
        ("b,holding,5,int16,x", "choose one of r, rw"),
        (
            "b,holding,5,int16,rw,40000",
            "b: the default must be a whole number from -32768 to 32767",
        ),
        ("b,holding,5,int16,rw,1.5", "the default must be a whole number"),
        ("b,holding,5,uint16,rw,7000,,,,,0.1", "must be a number from 0.0 to 6553.5"),
        ("b,holding,5,float32,rw,1e39", "fits a float32"),
        ("b,holding,5,float64,rw,1e999", "too large"),
        ("b,holding,5,uint64,rw,1.23457E+11", "a spreadsheet has rounded"),
        ("b,holding,5,int16,rw,#DIV/0!", "is not a number"),
        pytest.param(
            "b,holding,5,int16,rw," + "1" * 61,
            "a number has at most 60 characters",
            id="long number",
        ),
        pytest.param(
            "b,coil,5,bool,rw,,," + "x" * 131_073,
            "a cell has at most 131,072 characters",
            id="long cell",
        ),
        ("b,holding,5,string2,rw,abc", "b must be text of at most 2"),
        ("b,coil,5,bool,rw,2", "b must be 0 or 1"),
        ("b,holding,5,int16,rw,11,,,0,10", "b: its default 11 is above its max 10"),
        ("b,holding,5,int16,rw,0,,,1", "below its min 1"),
        ("b,holding,5,int16,rw,,,,10,0", "its min 10 is above its max 0"),
        ("b,holding,5,uint16,rw,,,,-1", "the min must be"),
        ("b,holding,5,int16,rw,,,,,,0", "the scale must be"),
        ("b,coil,5,bool,rw,,,,,,2", "a bool has no scale"),
        ("b,holding,5,int16,rw,,,,,,,kept", "unknown role"),
        ("b,holding,5,float32,rw,1,5,V,,,,,", "more cells than the header"),
        ('b,holding,5,int16,rw,,,"open\nc,holding,6,int16', "close its quote"),
        ("word_order,holding,5,int16", "every device has a world value of that name"),
        ("modbus_requests,holding,5,int16", "every device has a world value of that name"),
        ("100,holding,5,int16", "looks like an address"),
        ("b=c,holding,5,int16", "with no ="),
    ],
)
def test_a_wrong_row_is_named(read, row, said):
    with pytest.raises(ModtwinError, match=rf"device\.csv, row 4: .*{re.escape(said)}"):
        read("a,holding,0,float32", "", row)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "has no header"),
        (b"PK\3\4", "it is a workbook"),
        (b"\xff\xfen\0a", "its text is damaged"),
        (HEADER, "has no register"),
        (f'"Boiler 3\n{HEADER}\na,coil,0,bool', "row 1: a cell runs on into the next rows"),
        pytest.param(
            f"Title\n{'x' * 131_073}\n{HEADER}", "row 2: a cell has at most 131,072", id="long note"
        ),
        ("name,address,type\na,0,bool", "row 1: the header lacks table"),
        (
            "name,table,address,type,Defualt",
            "row 1: unknown column 'Defualt'; did you mean default",
        ),
        ("name,table,address,type,Type", "row 1: two columns are called type"),
        (f"Title\nadresses = wire\n{HEADER}", "row 2: unknown setting 'adresses'; did you mean"),
        (f"word_order = big\n{HEADER}", "row 1: word_order must be one of high, low"),
        (f"server_id = 256\n{HEADER}", "row 1: server_id must be"),
        (f"vendor = {'v' * 245}\n{HEADER}", "row 1: vendor must be text of 1 to 244 bytes"),
        (f"encoding = klingon\n{HEADER}", "row 1: encoding must be a code page"),
        (f"text_encoding = utf-8\n{HEADER}", "row 1: text_encoding must be a code page"),
        (
            f"addresses = modicon\n{HEADER}\na,input,40001,int16",
            "row 3: a: 40001 is not a reference",
        ),
        (f"addresses = from-1\n{HEADER}\na,input,0,int16", "row 3: a: with `addresses = from-1`"),
        (
            f"decimal = comma\n{HEADER}\na,input,0,float32,r,1.5",
            "not a number with a decimal comma",
        ),
    ],
)
def test_a_wrong_file_is_named(saved, content, said):
    with pytest.raises(ModtwinError, match=re.escape(said)):
        saved(content)


def test_the_size_limits(read):
    (register,) = read(f"a,input,0,int16,r,{7:060},,{'x' * 131_072}")
    assert (register.default, len(register.description)) == (7, 131_072)
    with pytest.raises(ModtwinError, match="row 10002: a map has at most 10,000 registers"):
        read(*(f"c{n},coil,{n},bool" for n in range(10_001)))
    full = [f"s{n},holding,{hex(64 * n)},string128" for n in range(1024)]
    with pytest.raises(ModtwinError, match="row 1026: with c the map has over 65,536 addresses"):
        read(*full, "c,coil,0,bool")


def test_a_model_knows_its_file(tmp_path, monkeypatch):
    path = write_sheet(tmp_path, "a,coil,0,bool", above=["Boiler 3"], name="mv210-202")
    monkeypatch.chdir(tmp_path)
    model = find_model("mv210-202.csv")
    assert (model.name, model.title, model.source) == ("mv210-202", "Boiler 3", path)
    assert find_model("mv210-202").source is None
    with pytest.raises(ModtwinError, match=r"absent\.csv: No such file"):
        find_model("absent.csv")
