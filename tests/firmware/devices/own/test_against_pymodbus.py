"""A CSV device and a pymodbus server with the same map get the same random requests."""

import asyncio
import struct
import threading
from contextlib import closing

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support import needs_micropython
from tests.support.wires import Wire, open_socket, write_request

# A table, its first address, how many, and the access. pymodbus keeps its bits by the sixteen,
# and serves the holes between them, so a table of bits has none.
BLOCKS = [
    ("coil", 0, 2016, "rw"),
    ("discrete", 16, 48, "r"),
    ("holding", 0, 130, "rw"),
    ("holding", 130, 4, "r"),
    ("holding", 140, 8, "rw"),
    ("holding", 65530, 6, "rw"),
    ("input", 10, 130, "r"),
]
READS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
# The specification's most, by function: sections 6.1 to 6.4, 6.11, 6.12, and 6.17 for the write.
MOST = {1: 2000, 2: 2000, 3: 125, 4: 125, 15: 1968, 16: 123, 23: 121}


def defaults(table, first, count):
    addresses = range(first, first + count)
    return [at % 3 == 0 if READS[table] < 3 else at * 259 % 65536 for at in addresses]


@pytest.fixture
def pymodbus():
    tables = {table: [] for table in READS}
    for table, first, count, access in BLOCKS:
        kind = DataType.BITS if READS[table] < 3 else DataType.REGISTERS
        values = defaults(table, first, count)
        tables[table].append(SimData(first, values=values, datatype=kind, readonly=access == "r"))

    async def listen():
        server = ModbusTcpServer(SimDevice(1, tuple(tables.values())), address=("127.0.0.1", 0))
        await server.serve_forever(background=True)
        return server

    with closing(asyncio.new_event_loop()) as loop:
        server = loop.run_until_complete(listen())
        port = server.transport.sockets[0].getsockname()[1]
        thread = threading.Thread(target=loop.run_forever, daemon=True)
        thread.start()
        with closing(Wire(open_socket(f"127.0.0.1:{port}").detach(), "tcp")) as wire:
            yield wire
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(10)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()


def addresses(*tables):
    """Most lie in a block or at its edge."""
    blocks = [(first, first + count) for table, first, count, _ in BLOCKS if table in tables]
    edges = [edge + step for block in blocks for edge in block for step in (0, -1, -2, 1)]
    inside = [st.integers(first, end - 1) for first, end in blocks]
    return st.one_of(st.sampled_from([at for at in edges if 0 <= at < 65536]), *inside)


def quantities(function):
    return st.integers(1, 9) | st.sampled_from([MOST[function], MOST[function] + 1, 17, 0])


words = st.integers(0, 65535)
patterns = st.binary(min_size=1, max_size=7).map(lambda pattern: pattern * 250)
surplus = st.sampled_from([0] * 7 + [1])  # bytes of data


class Pair(RuleBasedStateMachine):
    def __init__(self, ours, theirs):
        super().__init__()
        self.ours, self.theirs = ours, theirs
        for table, first, count, access in BLOCKS:
            for at in range(first, first + count, 112) if access == "rw" else ():
                values = defaults(table, at, min(112, first + count - at))
                bits = sum(bit << n for n, bit in enumerate(values)) if table == "coil" else 0
                size = len(values) // 8
                coils = struct.pack(">BHHB", 15, at, 8 * size, size) + bits.to_bytes(size, "little")
                request = coils if table == "coil" else write_request(at, *values)
                assert ours.ask(request) == theirs.ask(request) == request[:5]

    def ask(self, request, is_legal=True):
        """The specification gives exception 03 for an illegal quantity, byte count or coil value.

        pymodbus gives 01 for some and carries others out, so it is not asked.
        """
        expected = self.theirs.ask(request) if is_legal else bytes([request[0] | 0x80, 3])
        assert self.ours.ask(request).hex(" ") == expected.hex(" ")

    @rule(table=st.sampled_from(list(READS)), data=st.data())
    def read(self, table, data):
        function = READS[table]
        address, count = data.draw(addresses(table)), data.draw(quantities(function))
        self.ask(struct.pack(">BHH", function, address, count), 1 <= count <= MOST[function])

    @rule(address=addresses("coil"), value=st.sampled_from([0xFF00, 0, 0xFF00, 0, 1, 0xFFFF]))
    def write_coil(self, address, value):
        self.ask(struct.pack(">BHH", 5, address, value), value in (0, 0xFF00))

    @rule(address=addresses("holding"), value=words)
    def write_register(self, address, value):
        self.ask(struct.pack(">BHH", 6, address, value))

    @rule(address=addresses("coil"), count=quantities(15), pattern=patterns, more=surplus)
    def write_coils(self, address, count, pattern, more):
        size = (count + 7) // 8 + more
        request = struct.pack(">BHHB", 15, address, count, size) + pattern[:size]
        self.ask(request, 1 <= count <= MOST[15] and not more)

    @rule(address=addresses("holding"), count=quantities(16), pattern=patterns, more=surplus)
    def write_registers(self, address, count, pattern, more):
        size = 2 * count + more
        request = struct.pack(">BHHB", 16, address, count, size) + pattern[:size]
        self.ask(request, 1 <= count <= MOST[16] and not more)

    @rule(address=addresses("holding"), and_mask=words, or_mask=words)
    def mask_write(self, address, and_mask, or_mask):
        self.ask(struct.pack(">BHHH", 22, address, and_mask, or_mask))

    @rule(
        read=st.tuples(addresses("holding"), quantities(3)),
        write=st.tuples(addresses("holding"), quantities(23)),
        pattern=patterns,
    )
    def read_and_write(self, read, write, pattern):
        size = 2 * write[1]
        request = struct.pack(">BHHHHB", 23, *read, *write, size) + pattern[:size]
        is_legal = 1 <= read[1] <= MOST[3] and 1 <= write[1] <= MOST[23]
        if is_legal and self.theirs.exception(struct.pack(">BHH", 3, *read)) == 2:
            # Section 6.17 checks both ranges before it acts. pymodbus writes, and then refuses.
            assert self.ours.exception(request) == 2
        else:
            self.ask(request, is_legal)

    @rule(value=words)
    def echo(self, value):
        self.ask(struct.pack(">BHH", 8, 0, value))

    def teardown(self):
        """In the end they hold the same, also where nothing has read."""
        for table, first, count, access in BLOCKS:
            most = MOST[READS[table]]
            for at in range(first, first + count, most) if access == "rw" else ():
                self.ask(struct.pack(">BHH", READS[table], at, min(most, first + count - at)))


@needs_micropython
def test_a_csv_device_answers_as_pymodbus_does(own, pymodbus):
    _, wire = own(
        *(
            f"{table}{at},{table},{at},{'' if READS[table] < 3 else 'uint16'},{access},{value:d}"
            for table, first, count, access in BLOCKS
            for at, value in enumerate(defaults(table, first, count), first)
        ),
        runtime="micropython",
    )
    # To shrink a failure takes over a minute, and 30 steps can be read as they are.
    runs = settings(max_examples=20, stateful_step_count=30, phases=[Phase.generate])
    run_state_machine_as_test(lambda: Pair(wire, pymodbus), settings=runs)
