"""A PI loop that heats an oven to 300 °C through a Thyro-P, as a PLC would."""

from pymodbus.client import ModbusTcpClient

from modtwin import Twin

SETPOINT, LOAD_TEMPERATURE, TOTAL_POWER = 0x00, 0x29, 0x3E
TARGET_C, ROOM_C = 300, 20
JOULES_PER_KELVIN, WATTS_LOST_PER_KELVIN = 5000, 50


def main() -> None:
    with Twin("thyro-p", clock="manual") as twin:
        assert twin.tcp
        with ModbusTcpClient(twin.tcp.host, port=twin.tcp.port) as plc:
            oven_c, integral = float(ROOM_C), 0.0
            for second in range(1, 301):
                # The program under test: it sees only Modbus.
                error = TARGET_C - plc.read_holding_registers(LOAD_TEMPERATURE).registers[0]
                demand = 0.02 * error + integral
                if 0 < demand < 1:
                    integral += 0.001 * error
                plc.write_register(SETPOINT, round(16383 * min(max(demand, 0), 1)))

                # The plant: the twin is the controller and its heater, and we are the oven.
                twin.advance(1)
                words = plc.read_holding_registers(TOTAL_POWER, count=2).registers
                watts = plc.convert_from_registers(words, plc.DATATYPE.FLOAT32)
                assert isinstance(watts, float)
                oven_c += (watts - WATTS_LOST_PER_KELVIN * (oven_c - ROOM_C)) / JOULES_PER_KELVIN
                twin.set(load_c=oven_c)
                if second % 30 == 0:
                    print(f"{second:3} s  {oven_c:5.1f} C  {watts / 1000:4.1f} kW")


if __name__ == "__main__":
    main()
