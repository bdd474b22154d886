"""`build` and `flash` refuse a twin that cannot fit its board's heap."""

import pytest

from modtwin import ModtwinError
from modtwin.boards.bundle import bundle
from modtwin.boards.catalog import find_board
from modtwin.boards.settings import Changes, Settings
from modtwin.maps.catalog import find_model
from tests.support.sheets import write_sheet

WIFI = Changes(ssid="lab", password="", rtu_over_tcp=4001)


def files(device, board_name, changes=WIFI):
    model, board = find_model(device), find_board(board_name)
    return bundle(board.chip, model, Settings.defaults(model, board).changed(changes).files())


@pytest.mark.parametrize("device", ["altosonic-v", "mv210-212"])
def test_the_devices_that_run_on_the_emulated_esp32_are_accepted(device):
    assert "/main.py" in files(device, "esp32")


def test_a_long_behaviour_file_is_refused_where_wifi_leaves_no_room(tmp_path):
    methods = [
        f"    def step{n}(self):\n        return self.values['a'] * {n}\n" for n in range(100)
    ]
    code = "from devices.own import OwnDevice\nclass Long(OwnDevice):\n" + "".join(methods)
    device = write_sheet(tmp_path, "a,holding,0,uint16", code=code)
    with pytest.raises(ModtwinError, match="esp32 with Wi-Fi has 124; leave out --wifi") as error:
        files(device, "esp32")
    assert "for the behaviour file" in str(error.value)
    assert "/main.py" in files(device, "esp32", Changes())
    assert "/main.py" in files(device, "pico-w")
