"""A device's usual reply time."""

import time

from app.reply_time import ReplySettings
from modtwin.maps.catalog import find_model
from tests.fuzz.rig import Rig
from tests.support.wires import tcp_frame

READ, REPLY = "03 0384 0001", bytes.fromhex("03 02 001E")


def test_a_reply_takes_at_least_the_time_until_that_is_set_to_0(wired):
    twin, wire = wired(set={"modbus_reply_time": 0.15})
    asked = time.monotonic()
    assert wire.ask(READ) == REPLY
    assert time.monotonic() - asked >= 0.15
    twin.set(modbus_reply_time=30)
    twin.set(modbus_reply_time=0)
    assert wire.ask(READ) == REPLY  # within the wire's patience


def test_jitter_keeps_pipelined_replies_in_order(start, connect):
    wire = connect(start(set={"modbus_reply_time": 0.02, "modbus_reply_jitter": 0.02}))
    wire.send(b"".join(tcp_frame(READ, transaction=number) for number in range(30)))
    assert wire.exactly(30 * 11) == b"".join(tcp_frame(REPLY, 1, number) for number in range(30))


def reply_times_ms(seed):
    """On the rig's clock, so that the machine's load plays no part."""
    with Rig(find_model("mv210-202")) as rig:
        pipe, times = rig.serve_tcp().connect(), []
        ReplySettings(rig.plant, rig.twin)
        settings = {"time": 0.02, "jitter": 0.01, "seed": seed}
        rig.twin.device.world.set({f"modbus_reply_{name}": v for name, v in settings.items()})
        write = pipe.write
        pipe.write = lambda *data: (times.append((rig.now_us - asked) // 1000), write(*data))[1]
        for _ in range(60):
            asked = rig.now_us
            rig.send(pipe, tcp_frame(READ), 40_000)
        return times


def test_jitter_fills_its_range_and_follows_its_seed():
    times = reply_times_ms(7)
    assert (len(times), 10 <= min(times) <= 12, 28 <= max(times) <= 31) == (60, True, True)
    assert times == reply_times_ms(7) != reply_times_ms(8)
