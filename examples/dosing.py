"""Fill three batches on an Eilersen 5024G, as a PLC would. Weights are in tenths of a kg."""

from pymodbus.client import ModbusTcpClient

from modtwin import Twin

REQUEST, CONTROL_WORD, RESPONSE, STATUS_WORD = 0, 4, 7, 11  # registers
READ, CHANGE, DOUBLE_WORD = 1, 3, 2  # two requests, and the response to both
FINE_LIMIT, COARSE_LIMIT, LAST_REGISTERED, TOTAL_DOSED, WEIGHINGS = 3, 4, 6, 7, 8  # parameters
TARE, START, REGISTER = 1, 2, 4  # bits of the control word
FINE_DOSING = 1 << 11
TARGET = 250


def parameter(plc: ModbusTcpClient, request: int, number: int, value: int = 0) -> int:
    plc.write_registers(REQUEST, [request, number, value & 0xFFFF, value >> 16])
    response, _, low, high = plc.read_holding_registers(RESPONSE, count=4).registers
    if response != DOUBLE_WORD:
        raise RuntimeError(f"parameter {number} was refused, with error {low}")
    return high << 16 | low


def status(plc: ModbusTcpClient) -> int:
    return plc.read_holding_registers(STATUS_WORD).registers[0]


def command(plc: ModbusTcpClient, bit: int) -> None:
    """Set the bit, wait for "OK" or "not possible", and clear it."""
    ok, not_possible = 2 << 2 * bit, 4 << 2 * bit
    plc.write_registers(CONTROL_WORD, [1 << bit])
    while not (answer := status(plc) & (ok | not_possible)):
        pass
    plc.write_registers(CONTROL_WORD, [0])
    if answer != ok:
        raise RuntimeError(f"command {bit} is not possible")


def fill(twin: Twin, plc: ModbusTcpClient, limit: int) -> int:
    twin.set(load=1.2)  # an empty drum
    parameter(plc, CHANGE, FINE_LIMIT, limit)
    parameter(plc, CHANGE, COARSE_LIMIT, limit - 20)
    command(plc, TARE)
    command(plc, START)
    while status(plc) & FINE_DOSING:
        twin.advance(0.1)
    twin.advance(1)  # for the afterflow to land
    command(plc, REGISTER)
    return parameter(plc, READ, LAST_REGISTERED)


def main() -> None:
    with Twin("eilersen-5024g", clock="manual", set={"afterflow": 0.4}) as twin:
        assert twin.tcp
        with ModbusTcpClient(twin.tcp.host, port=twin.tcp.port) as plc:
            limit = TARGET
            for batch in (1, 2, 3):
                dosed = fill(twin, plc, limit)
                print(f"batch {batch}: cut off at {limit / 10} kg, dosed {dosed / 10} kg")
                limit -= dosed - TARGET  # learn the afterflow
            total = parameter(plc, READ, TOTAL_DOSED)
            print(f"{total / 10} kg in {parameter(plc, READ, WEIGHINGS)} batches")


if __name__ == "__main__":
    main()
