"""State and log in the emulated RP2040's flash."""

import json

from tests.firmware.devices.mv210.test_log import decrypt, fetch, records
from tests.support.emulated import SECOND, EmulatedTwin


def test_settings_counters_and_log_survive_a_cut_and_an_orderly_stop():
    twin = EmulatedTwin("mv210-202", "pico", "--baud", 115200, "--clock", "manual").boot()
    twin.chip.erase_stall_us = 45_000
    twin.set(log_file_size=400, status=7)
    twin.run_past(twin.pulse([9], 400, 20))
    twin.do("advance", seconds=30)  # 23 records: a whole file, and the start of the next
    twin.chip.run(SECOND)
    twin.write(0xF082, 120)
    assert twin.reply_start_us - twin.request_end_us < 10_000
    twin.chip.run(SECOND)
    twin.chip.reset()

    twin.boot()
    assert (twin.read(0xF082), twin.read_long(176), twin.read(902, 2)) == ([120], 20, [400, 0])
    values = [value for _, _, value in records(decrypt(fetch(twin, 0)))]
    assert (values[:2], values[11]) == ([7, 3000], 20)

    twin.chip.run(300_000)
    twin.run_past(twin.pulse([9], 400, 5))
    twin.chip.exec("pass")  # Ctrl-C
    state = json.loads(twin.chip.files()["modtwin/state/mv210-202/state"].partition(b"\n")[2])
    assert state["kept"]["counter1"][8 * 8 : 8 * 9] == "00190000"  # DI9's, low word first
