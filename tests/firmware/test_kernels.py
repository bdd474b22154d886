"""Both sets of kernels, against crcmod and the standard library."""

import json
import random
import subprocess
import sys

import pytest

from modtwin.local.runtime import find_runtime
from modtwin.paths import FIRMWARE
from tests.support import needs_micropython
from tests.support.wires import crc16

SCRIPT = """
import binascii, json, sys
sys.path.insert(0, sys.argv[1])
kernels = __import__(sys.argv[2], None, None, ["copy"])
for line in sys.stdin:
    data = binascii.unhexlify(line.strip())
    text, back = bytearray(2 * len(data)), bytearray(len(data))
    kernels.to_hex(text, 0, data, len(data))
    is_hex = kernels.from_hex(back, data, len(data) // 2)
    checksums = [kernels.crc16(data, 0, len(data)), kernels.lrc(data, len(data))]
    print(json.dumps(checksums + [text.decode(), is_hex and list(back[: len(data) // 2])]))
"""


@pytest.mark.parametrize(
    ("module", "runtime"),
    [
        pytest.param("kernels", None, marks=needs_micropython),
        pytest.param("kernels.plain", None, marks=needs_micropython),
        ("kernels.plain", [sys.executable]),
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
