"""Tables 5.4 to 5.9 of the manuals. The addresses here are the manuals', not the CSV's."""

import struct

import pytest

from tests.support.wires import tcp_frame, write_request

MODELS = {"202": (20, True), "204": (20, False), "212": (32, True), "214": (32, False)}
every_model = pytest.mark.parametrize("model", MODELS)


def words_of(model):
    """Each 16-bit setting: its lowest, highest and default value."""
    inputs, fast = MODELS[model]
    words = {32: (0, 2, 2), 700: (0, 60, 30), 900: (10, 3600, 30), 901: (10, 1000, 300)}
    words |= {902: (200, 2048, 2048), 0xF07F: (0, 1, 0), 0xF082: (-720, 840, 0)}
    for n in range(inputs):
        words |= {96 + n: (0, 1, 0), 224 + n: (0, 1, 1)}
    for n in range(8 if fast else 0):
        words |= {64 + n: (0, 3 if n < 2 else 4, 0), 128 + n: (0, 3, 2)}
    return words


LONG_SETTINGS = (12, 14, 20, 22, 24, 0xF07D)


def read_only(model):
    spans = [(26, 6), (51, 2), (160, 2 * MODELS[model][0]), (801, 1), (903, 1), (0xF000, 0x50)]
    spans += [(0xF07B, 2), (0xF080, 2), (0xF084, 16), (0xF0B4, 2), (0xF100, 3)]
    return {first + n for first, count in spans for n in range(count)}


@pytest.fixture
def wire(start, connect, model):
    return connect(start(f"mv210-{model}"))


@every_model
def test_exactly_the_manuals_addresses_exist(wire, model):
    expected = {*words_of(model), *read_only(model), *LONG_SETTINGS}
    expected |= {address + 1 for address in LONG_SETTINGS}
    for function in (3, 4):
        codes = {
            address: wire.exception(struct.pack(">BHH", function, address, 1))
            for address in [*range(1100), *range(0xEF00, 0xF200), 0xF12, 0xFFFF]
        }
        assert codes == {address: 0 if address in expected else 2 for address in codes}


@every_model
def test_each_setting_has_its_default_and_its_range(wire, model):
    for address, (low, high, default) in words_of(model).items():
        assert wire.read(address) == [default], address
        for value, code in ((low - 1, 3), (low, 0), (high + 1, 3), (high, 0)):
            assert wire.exception(struct.pack(">BHH", 6, address, value & 0xFFFF)) == code, address
            assert wire.exception(write_request(address, value & 0xFFFF)) == code, address
        assert wire.read(address) == [high]


@every_model
def test_a_write_to_a_read_only_parameter_gets_02(wire, model):
    for address in read_only(model):
        assert wire.exception(struct.pack(">BHH", 6, address, 0)) == 2
        assert wire.exception(write_request(address, 0)) == 2


@every_model
def test_a_32_bit_setting_is_written_whole_or_not_at_all(wire):
    for address in LONG_SETTINGS:
        for half in (address, address + 1):
            assert wire.exception(struct.pack(">BHH", 6, half, 1)) == 2
            assert wire.exception(write_request(half, 1)) == 3
        wire.write(address, 0x1234, 0x5678)
        assert wire.read(address, 2) == [0x1234, 0x5678]


def test_the_exceptions_of_tables_5_8_and_5_9(wired):
    _, wire = wired()
    expected = {
        **dict.fromkeys(["01 0000 0001", "02 0000 0001", "05 0000 FF00", "08 0000 0000"], 1),
        **dict.fromkeys(["0F 0000 0001 01 01", "11", "2B 0E 01 00"], 1),
        "03 F000 007E": 2,
        "04 F000 007E": 2,
        "03 F000 0000": 3,
        "03 0033 0003": 2,
        "10 0060 007C 02 0000": 2,
        "10 0060 0000 00": 3,
        "10 0015 0003 06 0000 0000 0000": 3,
        "10 0014 0003 06 0000 0000 0000": 3,
        "10 0018 0004 08 0000 0000 0000 0000": 2,
        "14 06 06 1000 0000 00": 1,
        "14 F6" + "00" * 0xF6: 1,
        "14 08 06 1000 0000 0001 00": 1,
        "14 07 06 1000 0000 0000": 3,
        "14 07 05 1000 0000 0001": 2,
        "14 07 06 0001 0000 0001": 2,
        "14 07 06 1000 2710 0001": 4,
        "14 07 06 1000 0000 007B": 4,
        "14 0E 06 1000 0000 003E 06 1000 0000 003E": 4,
        "15 08 06 1000 0000 0001 00": 1,
        "15 09 05 1000 0000 0001 0000": 2,
        "15 09 06 1000 0000 0001 0000": 4,
    }
    assert {request: wire.exception(request) for request in expected} == expected


def test_a_whole_write_of_124_registers_gets_02(start, connect):
    assert connect(start()).exception(write_request(96, *[0] * 124)) == 2


def test_a_refused_function_16_changes_nothing(wired):
    _, wire = wired()
    assert wire.exception(write_request(96, 1, 1, 2)) == 3
    assert wire.read(96, 3) == [0, 0, 0]


def test_malformed_requests_and_other_units_get_no_reply(wired):
    _, wire = wired()
    assert wire.ignores("03 0033 0002 00")
    assert wire.ignores("10 0060 0002 02 0001")
    assert wire.ignores("03 0033 0002", unit=2)
    assert wire.ignores("03 0033 0002", unit=255)
    assert wire.read(96) == [0]


def test_on_tcp_unit_0_is_no_broadcast(start, connect):
    wire = connect(start())
    wire.send(tcp_frame("06 0060 0001", unit=0))
    assert wire.read(96) == [0]


def test_long_values_come_low_word_first(start, connect):
    wire = connect(start(set={"mac_address": "AA:BB:CC:DD:EE:FF", "status": 0x12345678}))
    factory = [0x0163, 0xC0A8, 0xFF00, 0xFFFF, 0x0101, 0xC0A8]
    assert wire.read(20, 12) == factory * 2
    assert wire.read(0xF100, 3) == [0xEEFF, 0xCCDD, 0xAABB]
    assert wire.read(0xF0B4, 2) == [0x5678, 0x1234]


def text_at(wire, address, count):
    return struct.pack(f"<{count}H", *wire.read(address, count))


@every_model
def test_the_name_has_its_first_character_in_the_low_byte(wire, model):
    assert text_at(wire, 0xF000, 16) == f"MV210-{model}".encode().ljust(32, b"\0")
    assert len(text_at(wire, 0xF084, 16).rstrip(b"\0")) == 17


def test_every_identity_string_is_a_setting_in_windows_1251(start, connect):
    twin = start()
    wire = connect(twin)
    for name, address, count in [
        ("device_name", 0xF000, 16),
        ("firmware_version", 0xF010, 16),
        ("platform_name", 0xF020, 16),
        ("platform_version", 0xF030, 16),
        ("hardware_version", 0xF040, 8),
        ("additional_info", 0xF048, 8),
        ("serial_number", 0xF084, 16),
    ]:
        twin.set({name: "МВ210 №7"})
        assert text_at(wire, address, count) == "МВ210 №7".encode("cp1251").ljust(2 * count, b"\0")
        assert twin.get(name) == "МВ210 №7"
