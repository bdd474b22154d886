import io
import struct

from hypothesis import given
from hypothesis import strategies as st

from devices import Device
from kernels import answer_read
from modbus.image import Image
from modbus.tcp import ENDED, TcpFramer
from modtwin.maps.packing import pack
from tests.support import SAMPLE
from tests.support.wires import tcp_frame

pdus = st.binary(min_size=1, max_size=8) | st.binary(min_size=1, max_size=253)
read_sizes = st.lists(st.integers(1, 300), min_size=1)


def requests_in(stream, sizes):
    """Each request with its transaction id. The replies overwrite them, as real ones do."""
    framer, found, turn = TcpFramer(), [], 0
    while stream:
        count = min(framer.wanted, sizes[turn % len(sizes)], len(stream))
        framer.space[:count], stream, turn = stream[:count], stream[count:], turn + 1
        size = framer.received(count)
        if size == ENDED:
            return [*found, ENDED]
        if size:
            found.append(bytes(framer.frame[:2]) + bytes(framer.message[:size]))
            framer.message[:254] = b"\xee" * 254
            assert framer.build_frame(254) == 260
    return found


@given(st.lists(st.tuples(st.integers(0, 65535), st.integers(0, 1), pdus)), read_sizes)
def test_requests_come_out_whole_however_the_stream_is_cut(frames, sizes):
    stream = b"".join(tcp_frame(pdu, 9, number, protocol) for number, protocol, pdu in frames)
    expected = [n.to_bytes(2) + b"\x09" + pdu for n, protocol, pdu in frames if protocol == 0]
    assert requests_in(stream, sizes) == expected


@given(st.sampled_from([0, 1, 263, 0x0106 + 256, 65535]), read_sizes)
def test_an_impossible_length_ends_the_stream(length, sizes):
    assert requests_in(struct.pack(">HHH", 1, 0, length) + bytes(20), sizes) == [ENDED]


@given(st.binary(max_size=600), read_sizes)
def test_how_garbage_is_cut_makes_no_difference(stream, sizes):
    cut, whole = requests_in(stream, sizes), requests_in(stream, [300])
    assert [each for each in cut if each != ENDED] == [each for each in whole if each != ENDED]


@given(
    st.sampled_from([3, 4, 6]),
    st.integers(0, 230) | st.integers(990, 1250) | st.integers(65530, 65535),
    st.integers(0, 5) | st.integers(120, 260),
)
def test_the_read_kernel_answers_exactly_the_good_reads(function, address, count):
    slave = Device(Image(io.BytesIO(pack(SAMPLE))), None).slave
    request = struct.pack(">BHH", function, address, count)
    frame = bytearray(tcp_frame(request).ljust(300, b"\0"))
    length = answer_read(frame, slave.read_plan(1), slave.data)
    assert slave.was_polled() == bool(length)
    message = bytearray((b"\x01" + request).ljust(300, b"\0"))
    size = slave.answer(message, 6)
    assert frame[:length] == (tcp_frame(bytes(message[1:size])) if message[1] in (3, 4) else b"")
