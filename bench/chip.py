"""Reply time, start and free heap on the emulated RP2040. All times are the emulator's."""

from statistics import median

from bench.report import figure
from modtwin.boards.images import PINNED, cache_folder
from tests.support.emulated import WIFI, EmulatedTwin

_READS = 21
_FRAME_GAP_US = 3.5 * 11 / 19200 * 1e6
# The device, where it has 64 registers in a row, and the heap that it must leave free, in kB.
_DEVICES = [("mv210-212", 160, 80), ("altosonic-v", 7000, 60)]


def main() -> None:
    if not (cache_folder() / PINNED["RPI_PICO_W"].file).is_file():
        print(f"The Pico W's image is not in {cache_folder()}, so the chip is left out.")
        return
    for device, address, least_kb in _DEVICES:
        print(f"{device} on an emulated Pico W with Wi-Fi up: reads of 64 registers at 19200 baud")
        twin = EmulatedTwin(device, "pico-w", "--baud", 19200, *WIFI).boot()
        start_s = twin.first_reply_us / 1e6
        figure("first reply after power-up", f"{start_s:.2f} s", "2 s", start_s <= 2)
        delays_ms = []
        for read in range(_READS):
            twin.chip.run(1000 * (read % 10))  # to meet the device's tick at every phase
            twin.read(address, 64)
            delays_ms.append((twin.reply_start_us - twin.request_end_us - _FRAME_GAP_US) / 1000)
        typical = median(delays_ms)
        figure("reply after the 3.5 characters, median", f"{typical:.2f} ms", "1 ms", typical <= 1)
        figure(f"the slowest of {_READS}", f"{max(delays_ms):.2f} ms")
        free_kb = twin.result("memory")["free"] / 1000
        figure("free heap", f"{free_kb:.0f} kB", f"{least_kb} kB", free_kb >= least_kb)
