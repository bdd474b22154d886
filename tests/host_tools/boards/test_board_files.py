import json
import re

import pytest

from modtwin import ModtwinError
from modtwin.boards.catalog import all_boards, find_board
from modtwin.boards.chips import RP2040
from tests.support import ROOT

LEAST = "inputs = [6, 7]\nactive_low = false\n[serial]\nuart = 1\ntx = 4\nrx = 5\nde = 3\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return find_board("mine.toml")

    return load


def test_the_boards_that_ship():
    found = {name: (len(b.inputs), b.network, b.image) for name, b in all_boards().items()}
    assert found == {
        "esp32": (12, "wifi", "ESP32_GENERIC"),
        "pico": (20, None, "RPI_PICO"),
        "pico-32": (8, None, "RPI_PICO"),
        "pico-w": (20, "wifi", "RPI_PICO_W"),
        "w5500-evb-pico": (16, "w5500", "W5500_EVB_PICO"),
        "w5500-evb-pico-32": (8, "w5500", "W5500_EVB_PICO"),
    }


def test_the_least_file_is_an_rp2040_with_no_network(load):
    board = load(LEAST)
    assert (board.name, board.chip, board.image) == ("mine", RP2040, "RPI_PICO")
    assert board.uses() == {"DI1": 6, "DI2": 7, "serial.tx": 4, "serial.rx": 5, "serial.de": 3}


def test_the_file_in_the_docs_loads(load):
    page = (ROOT / "docs/board-files.md").read_text("utf-8")
    assert load(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1]).network == "wifi"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_reads_the_same_however_an_editor_saved_it(load, encoding, line_end):
    assert load(f"# Süd\n{LEAST}".replace("\n", line_end), encoding) == load(LEAST)


def test_a_file_pasted_from_a_web_page_loads(load):
    assert load(LEAST.replace(" ", "\xa0")) == load(LEAST)


def test_a_code_page_is_not_guessed(load):
    with pytest.raises(ModtwinError, match=r"\(at line 2\); save it as UTF-8"):
        load(f'format = 1\ntitle = "Süd"\n{LEAST}', "cp1252")


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("6, 7", "6, 6", "GP6 is used twice, for DI1 and DI2"),
        ("de = 3", "de = 7", "GP7 is used twice, for DI2 and serial.de"),
        ("6, 7", "6, 30", "GP30, for DI2, does not exist; the RP2040 has 0 to 29"),
        ("6, 7]", '25]\nnetwork = "wifi"', "GP25, for DI1, is reserved for the Wi-Fi chip"),
        ("6, 7]", '21]\nnetwork = "w5500"', "GP21, for DI1, is reserved for the W5500"),
        ("6, 7]", '6]\nchip = "esp32"', "GPIO6, for DI1, is reserved for the flash"),
        ("6, 7]", '12]\nchip = "esp32"', "GPIO12, for DI1, is a strapping pin"),
        ("6, 7]", '24]\nchip = "esp32"', "GPIO24, for DI1, does not exist"),
        ("tx = 4", "tx = 0", "UART 1 cannot use GP0 for serial.tx; choose one of 4, 8, 20, 24"),
        ("uart = 1", "uart = 2", "serial.uart must be 0 or 1"),
        ("inputs", "input", "unknown key 'input'; did you mean inputs"),
        ("uart", "uartt", "unknown serial key 'uartt'; did you mean uart"),
        ("de = 3", "led = 2", "led is in the .serial. table; move it"),
        ("tx = 4\n", "", "serial.tx is missing"),
        ("false", "0", "active_low must be true or false"),
        ("6, 7", '"GP6"', "inputs must be a list of GPIO numbers"),
        ("6, 7", "true", "inputs must be a list of GPIO numbers"),
        ("inputs", 'chip = "rp2350"\ninputs', "chip must be one of rp2040, esp32"),
        ("inputs", "format = 2\nnovelty = 1\ninputs", "reads board format 1, not 2"),
        ("inputs", 'format = "1"\ninputs', "format must be a whole number"),
        ("de = 3", "de 3", "not valid TOML.*line 7"),
    ],
)
def test_an_error_in_a_file_is_named(load, old, new, complaint):
    with pytest.raises(ModtwinError, match=f"^mine.toml: .*{complaint}"):
        load(LEAST.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("data = 22", "data = 13", "GP13 is used twice, for DI8 and shift_register.data"),
        ("inputs = 24", "inputs = 25", "shift_register.inputs must be 1 to 24, not 25"),
        ("inputs = 24", "inputs = 0", "shift_register.inputs must be 1 to 24, not 0"),
        ("12, 13]", "12, 17]", "must be 1 to 20, not 24.* from GP6 to GP17"),
        (", 13]", "]", "`inputs` needs 8 pins; it has 7"),
        ("clock = 15\n", "", "shift_register.clock is missing"),
    ],
)
def test_an_error_in_a_shift_register_is_named(load, old, new, complaint):
    with pytest.raises(ModtwinError, match=complaint):
        load((ROOT / "boards/pico-32.toml").read_text("utf-8").replace(old, new))


def test_an_esp32s_input_only_pin_is_no_output(load):
    text = 'chip = "esp32"\n' + LEAST.replace("6, 7", "34")
    assert load(text.replace("de = 3", "de = 2")).inputs == (34,)
    with pytest.raises(ModtwinError, match="GPIO35, for serial.de, can only be an input"):
        load(text.replace("de = 3", "de = 35"))


@pytest.mark.parametrize(
    ("last_two", "network", "fits"),
    [
        ("20, 22", "none", False),
        ("20, 21", "none", True),
        ("20, 21", "wifi", False),
        ("19, 21", "wifi", True),
        ("11, 27", "wifi", False),  # one slice
    ],
)
def test_the_fast_inputs_must_fit_pio_and_pwm(load, last_two, network, fits):
    text = f'network = "{network}"\n' + LEAST.replace(
        "6, 7", f"6, 8, 10, 12, 14, 16, {last_two}, 9"
    )
    if fits:
        assert len(load(text).inputs) == 9
    else:
        with pytest.raises(ModtwinError, match="state machines; put . of them on odd pins"):
            load(text)


def test_boards_shows_the_pin_map(modtwin):
    assert "w5500-evb-pico" in modtwin("boards")
    assert re.search(r"^DI20 +GP28 ", modtwin("boards", "pico"), re.MULTILINE)
    assert json.loads(modtwin("boards", "pico-w", "--json"))["led"] == 1
    assert "did you mean pico-w?" in modtwin("boards", "picow", fails=True)
    assert "lost.toml: No such file" in modtwin("boards", "lost.toml", fails=True)
