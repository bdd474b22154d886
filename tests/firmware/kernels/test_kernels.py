"""Both sets of kernels, against crcmod and the standard library."""

import json
import platform
import random
import subprocess
import sys

import pytest

from modtwin.core.paths import FIRMWARE
from modtwin.local.runtime import find_runtime
from tests.support import needs_micropython
from tests.support.wires import crc16

needs_viper = pytest.mark.skipif(
    platform.machine() != "x86_64", reason="the unix port has viper only on x86-64"
)

SCRIPT = """
import binascii, json, sys
sys.path.insert(0, sys.argv[1])
kernels = __import__("kernels." + sys.argv[2], None, None, ["crc16"])
ascii = __import__("kernels.ascii_" + sys.argv[2], None, None, ["lrc"])
for line in sys.stdin:
    data = binascii.unhexlify(line.strip())
    text, back = bytearray(2 * len(data)), bytearray(len(data))
    ascii.to_hex(text, 0, data, len(data))
    is_hex = ascii.from_hex(back, data, len(data) // 2)
    checksums = [kernels.crc16(data, 0, len(data)), ascii.lrc(data, len(data))]
    print(json.dumps(checksums + [text.decode(), is_hex and list(back[: len(data) // 2])]))
"""


@pytest.mark.parametrize(
    ("module", "runtime"),
    [
        pytest.param("viper", None, marks=[needs_micropython, needs_viper]),
        pytest.param("plain", None, marks=needs_micropython),
        ("plain", [sys.executable]),
    ],
)
def test_checksums_and_hex_agree_with_outside_code(module, runtime):
    dice = random.Random(1)
    samples = [dice.randbytes(size) for size in range(257)]
    samples += [bytes([byte, 0x30]) for byte in range(256)] + [b"09afAF"]
    printed = subprocess.check_output(
        [*(runtime or find_runtime()), "-c", SCRIPT, FIRMWARE, module],
        input="".join(f"{sample.hex()}\n" for sample in samples),
        text=True,
    )
    for sample, line in zip(samples, printed.splitlines(), strict=True):
        digits = sample[: len(sample) // 2 * 2]
        is_hex = all(byte in b"0123456789abcdefABCDEF" for byte in digits)
        spelled = is_hex and list(bytes.fromhex(digits.decode()))
        assert json.loads(line) == [
            crc16(sample),
            -sum(sample) % 256,
            sample.hex().upper(),
            spelled,
        ]
