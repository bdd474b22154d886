import pytest
from pymodbus.client import ModbusSerialClient

from modtwin.boards.catalog import find_board
from modtwin.boards.settings import Changes, Settings
from modtwin.core.line import Line
from modtwin.maps.catalog import find_model
from tests.support import needs_posix

DEVICE = "altosonic-v"


def test_the_twin_answers_where_the_file_says(start, save, sample):
    twin = start(DEVICE, rtu="pty", config=save(sample()))
    with ModbusSerialClient(twin.serial, baudrate=19200) as master:
        assert len(master.read_holding_registers(3001, count=40, device_id=17).registers) == 40
        assert master.read_holding_registers(3000, device_id=17).exception_code == 2


def test_the_firmware_takes_a_masters_values(start, save, sample):
    twin = start(DEVICE, rtu="pty", config=save(sample(MODBUS_DEVICE_TYPE=2)))
    names = ["role", "poll_timeout", "flag_hold", "input_timeout", "datafield_reversed4"]
    assert list(twin.get_all(names).values()) == ["master", 12, 60, 25, 1]
    assert twin.get("poll_blocks").startswith("4,7002,100,10,16,1,5;")


def test_what_is_given_wins_even_if_it_is_the_default(start, save, sample):
    path = save(sample(MODBUS_UART_HALF_DUPLEX=1))
    given = {"baud": 9600, "format": "8N1", "echo": False, "unit": 1}
    twin = start(DEVICE, rtu="pty", config=path, set={"flag_hold": 90, "reversed": 0}, **given)
    assert (twin.line, twin.unit) == (Line(), 1)
    assert (twin.get("flag_hold"), twin.get("datafield_reversed4")) == (90, 0)


def test_a_file_for_ascii_can_be_served_over_tcp_alone(start, save, sample):
    path = save(sample(MODBUS_TRANSFER_MODE=0, MODBUS_UART_N_DATABITS=7))
    assert start(DEVICE, config=path).get("datafield_start3") == 3001


@needs_posix
def test_run_greets_with_the_files_line(cli, save, sample):
    process = cli.spawn("run", DEVICE, "--config", save(sample()), "--rtu", "pty", "--control", 0)
    assert process.stdout.readline().endswith("as unit 17.\n")
    assert process.stdout.readline().endswith("19200 8E1\n")


@pytest.mark.parametrize(
    ("words", "values", "complaint"),
    [
        ("run altosonic-v --ascii pty", {}, "give --rtu instead of --ascii"),
        ("run altosonic-v --rtu pty", {"MODBUS_TRANSFER_MODE": 0}, "give --ascii instead of --rtu"),
        ("run altosonic-v --tcp 0", {"MODBUS_DEVICE_TYPE": 2}, "needs a serial line"),
        ("run mv210-202 --tcp 0", {}, "mv210-202 has no configuration file"),
        ("build altosonic-v --board pico --ascii", {}, "give --rtu instead of --ascii"),
    ],
)
def test_bad_input_gets_one_line(cli, save, sample, words, values, complaint):
    assert complaint in cli.complaint(*words.split(), "--config", save(sample(**values)))


def test_a_missing_file_is_1018(cli, tmp_path):
    assert "error 1018" in cli.complaint("run", DEVICE, "--config", tmp_path / "none.dat")


def test_a_board_takes_the_file_under_its_flags_and_over_what_it_had(save, sample):
    path = save(sample(MODBUS_UART_HALF_DUPLEX=1, MODBUS_DEVICE_TYPE=2))
    old = Settings.defaults(find_model(DEVICE), find_board("pico"))
    old = old.changed(Changes(unit=5, frame_gap_ms=20, values={"reversed": "1", "flow": "3"}))
    new = old.changed(Changes(config=path, baud=57600, values={"flag_hold": "7"}))
    assert new.line == Line("rtu", 57600, "8E1", 20, echo=True)
    assert (new.configuration.unit, new.serial_pins["de_active_low"]) == (17, True)
    values = new.configuration.values
    assert (values["flag_hold"], values["flow"], values["role"]) == ("7", "3", "master")
    assert "reversed" not in values


def test_the_files_half_duplex_drops_no_request_on_a_pty(start, connect, save, sample):
    path = save(sample(MODBUS_UART_HALF_DUPLEX=1))
    assert start(DEVICE, config=path).line.echo
    twin = start(DEVICE, rtu="pty", config=path)
    wire, request = connect(twin, "rtu"), bytes.fromhex("08 0000 1234")  # its reply is the same
    assert [wire.ask(request, unit=17) for _ in range(2)] == [request, request]
