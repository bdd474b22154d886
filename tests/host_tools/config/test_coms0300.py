import re

import pytest

from modtwin.config.device_file import read_setup
from modtwin.core.line import Line
from modtwin.errors import ModtwinError
from modtwin.maps.catalog import find_model

BLOCKS = "4,7002,100,10,16,1,5;4,7500,200,2,3,0,6;0,1000,0,16,15,0,7"


@pytest.fixture
def read(save):
    return lambda content: read_setup(find_model("altosonic-v"), save(content))


@pytest.fixture
def refusal(read):
    """Return the error's number, the text of the line that it names, and its message."""

    def refusal(text):
        with pytest.raises(ModtwinError) as caught:
            read(text)
        match = re.fullmatch(
            r".*COMS0300.DAT, line (\d+): error (\d+): (.+; .+)", str(caught.value)
        )
        return int(match[2]), text.split("\n")[int(match[1]) - 1], match[3]

    return refusal


def test_a_slave_gets_its_line_its_unit_and_its_values(read, sample):
    setup = read(sample())
    assert (setup.line, setup.unit, setup.de_active_low) == (Line("rtu", 19200, "8E1"), 17, True)
    starts = enumerate((1000, 2000, 3001, 5000, 7000, 6000, 7500), 1)
    assert setup.values == {
        "role": "slave",
        "modicon": 1,
        "flag_hold": 60,
        "input_timeout": 25,
        "time_correction": 0,
        "poll_timeout": 12,
        "poll_blocks": "",
        **{f"datafield_start{number}": start for number, start in starts},
        **{f"datafield_reversed{number}": int(number == 4) for number in range(1, 8)},
    }


def test_the_other_choices_for_the_line(read, sample):
    uart = {"N_DATABITS": 7, "N_STOPBITS": 2, "PARITY": 1, "HALF_DUPLEX": 1, "RTS_MODE": 1}
    setup = read(sample(MODBUS_TRANSFER_MODE=0, **{f"MODBUS_UART_{k}": v for k, v in uart.items()}))
    assert (setup.line, setup.de_active_low) == (Line("ascii", 19200, "7O2", echo=True), False)


def test_a_master_gets_the_blocks_in_use_and_may_have_id_0(read, sample):
    setup = read(sample(MODBUS_DEVICE_TYPE=2, MODBUS_SLAVE_ID=0))
    assert (setup.values["role"], setup.values["poll_blocks"], setup.unit) == ("master", BLOCKS, 1)


def test_a_slaves_blocks_are_not_checked(read, sample):
    assert read(sample("999 x", NUMBER_OF_POLLBLOCKS_TO_USE=21)).values["poll_blocks"] == ""


def with_bars(text, bar="|"):
    return re.sub(r"(?m)^\d  #[^/\n]*", lambda row: bar + bar.join(row[0].split()) + bar, text)


SAVED = {
    "dos": lambda text: text.replace("\n", "\r\n").encode("cp437") + b"\x1aFLAG_HOLD_TIME =#1",
    "dos boxes": lambda text: with_bars(text, "│").encode("cp437"),
    "windows": lambda text: (
        text.replace(" =", "\xa0=").replace("hexadecimal", "…").encode("cp1252")
    ),
    "bom": lambda text: text[text.index("3.3") :].encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-be"),
    "cr": lambda text: text.replace("\n", "\r"),
    "tabs": lambda text: re.sub(" +", "\t", text),
    "lower case": str.lower,
    "spaces": lambda text: text.replace("=#", " = # "),
    "bars": with_bars,
    "no numbering": lambda text: re.sub(r"(?m)^\d(\.\d)? ", "", text),
    "spelling": lambda text: text.replace("COMPAT.", "COMPAT").replace("ACCES ", "ACCESS_"),
    "0x": lambda text: text.replace("#2E8", "#0x2e8"),
}


@pytest.mark.parametrize("form", SAVED)
def test_it_reads_the_same_however_it_is_saved(read, sample, form):
    text = sample(MODBUS_DEVICE_TYPE=2)
    assert SAVED[form](text) not in (text, text.encode())
    assert read(SAVED[form](text)) == read(text)


@pytest.mark.parametrize(
    ("key", "value", "error", "hint"),
    [
        ("MODBUS_UART_INTERRUPT", 5, 1001, "3 or 4"),
        ("MODBUS_UART_BAUDRATE", 38400, 1002, "9600 or 19200"),
        ("MODBUS_UART_PARITY", 3, 1003, "0, 1 or 2"),
        ("MODBUS_UART_N_STOPBITS", 0, 1004, "1 or 2"),
        ("MODBUS_UART_RTS_MODE", 2, 1005, "0 or 1"),
        ("MODBUS_UART_N_DATABITS", 9, 1006, "7 or 8"),
        ("MODBUS_UART_N_DATABITS", 7, 1006, "RTU needs 8"),
        ("UFC_UART_BAUDRATE", 9600, 1007, "28800"),
        ("MODBUS_UART_BASEADDRESS", "COM4", 1020, "hexadecimal"),
        ("MODBUS_UART_BAUDRATE", "9.600", 1020, "whole number"),
        ("FLAG_HOLD_TIME", "1 200", 1020, "whole number"),
        ("FLAG_HOLD_TIME", "", 1020, "whole number"),
        ("FLAG_HOLD_TIME", 30001, 1021, "0 to 30000"),
        ("TIME_OUT_ON_READIN", -1, 1021, "0 to 86400"),
        ("MODBUS_SLAVE_ID", 0, 1021, "1 to 247"),
        ("REQUEST_TO_RESPONSE_TIMEOUT", 0, 1021, "1 to 30000"),
        ("DATAFIELD_2", 1127, 1021, "overlaps DATAFIELD 1 (1000 to 1127)"),
        ("DATAFIELD_7", 7439, 1021, "overlaps DATAFIELD 5 (7000 to 7439)"),
        ("DATAFIELD_7", 65327, 1021, "0 to 65326"),
    ],
)
def test_a_bad_value_gets_its_number_its_line_and_a_hint(refusal, sample, key, value, error, hint):
    number, line, text = refusal(sample(**{key: value}))
    assert number == error
    assert key in line.replace("DATAFIELD ", "DATAFIELD_")
    assert hint in text


@pytest.mark.parametrize(
    ("start", "modicon"), [(7440, 1), (7220, 0), (65326, 1), (65431, 0), (1000, 1)]
)
def test_a_field_may_touch_another_or_share_addresses_with_bits(read, sample, start, modicon):
    setup = read(sample(DATAFIELD_7=start, MODBUS_MODICON_COMPAT=modicon))
    assert setup.values["datafield_start7"] == start


@pytest.mark.parametrize(
    ("old", "new", "named", "hint"),
    [
        ("=#17", "=17", "MODBUS_SLAVE_ID", "write #"),
        ("FLAG_HOLD_TIME", "FLAG_HOLD_TIM", "5.4", "spell it so"),
        ("6.3 DATAFIELD 3", "// 6.3", "spare", "add `DATAFIELD 3 =#`"),
        ("3.6 MODBUS", "// ", "spare", "add `MODBUS_UART_N_STOPBITS =#`"),
        ("6<ADDRESSES>", "MODBUS_SLAVE_ID=#18", "#18", "17 in line 27"),
        ("#200 ", "200 ", "#7500", "SLAVEREG is '200'"),
        ("2  #4 ", "2  4 ", "#7500", "poll block 2"),
        ("2  #4 ", "2a #4 ", "#7500", "poll block 2"),
        ("#200 ", "", "#7500", "has 7 values"),
        ("TO_USE =#3", "TO_USE =#5", "TO_USE", "the table has 4"),
    ],
)
def test_what_cannot_be_read_is_1020(refusal, sample, old, new, named, hint):
    number, line, text = refusal(sample(MODBUS_DEVICE_TYPE=2).replace(old, new))
    assert (number, named in line, hint in text) == (1020, True, True), (line, text)


@pytest.mark.parametrize(("count", "error"), [(21, 1008), (0, 1021)])
def test_a_master_uses_1_to_20_blocks(refusal, sample, count, error):
    assert refusal(sample(MODBUS_DEVICE_TYPE=2, NUMBER_OF_POLLBLOCKS_TO_USE=count))[0] == error


@pytest.mark.parametrize(
    ("block", "error", "hint"),
    [
        ("1 7000 0 1 6 4 0 1", 1009, "use 16"),
        ("248 7000 0 1 16 4 0 1", 1010, "0 to 247"),
        ("0 7500 0 1 3 4 0 1", 1011, "1 to 247"),
        ("1 1000 0 2 5 1 0 1", 1012, "use 15"),
        ("1 7000 0 0 16 4 0 1", 1013, "1 or more"),
        ("1 5000 0 1 16 4 0 1", 1014, "make DATATYPE 3"),
        ("1 5000 0 1 16 6 0 1", 1014, "4 or 5"),
        ("1 3000 0 1 16 2 0 1", 1015, "DATAFIELD 3 (3001 to 3040)"),
        ("1 6006 0 1 16 5 0 1", 1015, "make it 6004"),
        ("1 7436 0 3 16 4 0 1", 1015, "N_POINTS 2 or less"),
        ("1 7000 0 1 3 4 0 1", 1015, "read-only"),
        ("1 1000 0 1 2 1 0 1", 1015, "read-only"),
        ("1 7000 65535 1 16 4 0 1", 1015, "0 to 65534"),
        ("1 2000 0 1 3 1 0 1", 1016, "1, 2, 5 or 15"),
        ("1 7000 0 1 8 4 0 1", 1016, "15 or 16"),
        ("1 7500 0 63 3 4 0 1", 1017, "62 or less"),
        ("1 7000 0 62 16 4 0 1", 1017, "61 or less"),
        ("1 7000 0 1 16 4 2 1", 1021, "0 or 1"),
        ("1 7000 0 1 16 4 0 0", 1021, "1 to 30000"),
    ],
)
def test_a_bad_block_gets_its_number_its_line_and_a_hint(refusal, sample, block, error, hint):
    number, line, text = refusal(sample(block, MODBUS_DEVICE_TYPE=2))
    assert (number, line[:3], text[:13]) == (error, "2 #", "poll block 2:")
    assert hint in text


def test_when_not_modicon_an_address_holds_a_whole_value(read, refusal, sample):
    master = {"MODBUS_DEVICE_TYPE": 2, "MODBUS_MODICON_COMPAT": 0}
    assert (
        ";1,7219,0,1,6,0,1;" in read(sample("1 7219 0 1 6 4 0 1", **master)).values["poll_blocks"]
    )
    assert refusal(sample("1 7220 0 1 6 4 0 1", **master))[0] == 1015


@pytest.mark.parametrize(
    "content", [b"", bytes(range(256)) * 9, b"1 " * 400_000, bytes(2 << 20)], ids=len
)
def test_another_kind_of_file_is_1020(read, content):
    with pytest.raises(ModtwinError, match="error 1020: .*give a COMS0300.DAT$"):
        read(content)


def test_a_later_units_spelling_of_the_timeout_is_read(read, sample):
    text = sample(MODBUS_DEVICE_TYPE=2).replace("RESPONSE_TIMEOUT", "RESPONSE_TIMOUT")
    assert read(text).values["poll_timeout"] == 12


def test_each_field_of_a_later_unit_gets_a_warning(read, sample, caplog):
    usual = read(sample()).values
    assert caplog.messages == []
    later = "6.8 DATAFIELD 8 =#4000\nACCES MODE 8 =#0\n6.9 DATAFIELD 9 =#14000\n"
    assert read(later + sample()).values == usual
    warned = [re.search(r"line (\d+): DATAFIELD (\d) is ignored", m) for m in caplog.messages]
    assert [match.groups() for match in warned] == [("1", "8"), ("3", "9")]
