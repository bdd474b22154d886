"""An ESP32 on a bench: the whole firmware on the unix port, with stand-ins and virtual time."""

import json
import subprocess
from pathlib import Path

from modtwin.boards.settings import Changes, Settings
from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime
from modtwin.maps.catalog import find_model
from tests.support.wires import Requests, rtu_frame

_POWER_UP = Path(__file__).parent / "stand_ins" / "power_up.py"


class Esp32(Requests):
    """What is asked of it begins at the next `run`. Inputs count from 1."""

    def __init__(self, folder, board):
        self.board = board
        self._actions = []
        self._process = subprocess.Popen(
            [*find_runtime(), _POWER_UP, FIRMWARE, folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._hear()

    @classmethod
    def flashed(cls, folder, device, board, **changes):
        """Write a device's configuration into the folder, and return a chip that has not run."""
        settings = Settings.defaults(find_model(device), board)
        for name, data in settings.changed(Changes(**{"baud": 115200, **changes})).files().items():
            (folder / name).write_bytes(data)
        return cls(folder, board)

    def close(self):
        self._process.kill()
        self._process.communicate()

    def do(self, *action):
        self._actions.append(action)

    def run(self, ms):
        print(json.dumps([self._actions, round(1000 * ms)]), file=self._process.stdin, flush=True)
        self._actions = []
        return self._hear()

    def wave(self, number, steps, repeats=1, delay_us=0):
        """Each step says whether the contact is closed, and for how many microseconds."""
        closed, gpio = int(not self.board.active_low), self.board.inputs[number - 1]
        opened = None if gpio < 34 else 1 - closed  # those need a resistor outside
        levels = [(closed if is_closed else opened, us) for is_closed, us in steps]
        self.do("wave", gpio, delay_us, levels, repeats)

    def hold(self, number, closed):
        self.wave(number, [(closed, 0)])

    def pulse(self, number, count, closed_us, open_us, delay_us=0):
        self.wave(number, [(True, closed_us), (False, open_us)], count, delay_us)

    def turn(self, number, cycles, quarter_us):
        first, second = (number, number + 1) if cycles > 0 else (number + 1, number)
        self.pulse(first, abs(cycles), 2 * quarter_us, 2 * quarter_us)
        self.pulse(second, abs(cycles), 2 * quarter_us, 2 * quarter_us, quarter_us)

    def ask(self, pdu):
        self.do("serial", rtu_frame(pdu).hex())
        for _ in range(100):
            if sent := self.run(5)["serial"]:
                _, end, digits = sent[0]
                self.run(max(0, end - self.news["now"]) / 1000 + 2)
                frame = bytes.fromhex(digits)
                assert frame == rtu_frame(frame[1:-2])
                return frame[1:-2]
        raise AssertionError("no reply came")

    def control(self, op, **fields):
        self.do("console", json.dumps({"op": op, **fields}) + "\n")
        text = ""
        for _ in range(500):
            text += self.run(10)["console"]
            if text.endswith("\n"):
                return json.loads(text)
        raise AssertionError("no reply came")

    def _hear(self):
        line = self._process.stdout.readline()
        assert line.startswith("{"), f"the firmware has crashed: {line}"
        self.news = json.loads(line)
        return self.news
