"""A pymodbus server to compare with: pymodbus_server.py PORT."""

import sys

from pymodbus.server import StartTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

if __name__ == "__main__":
    device = SimDevice(1, SimData(0, count=8192, datatype=DataType.REGISTERS))
    StartTcpServer(device, address=("127.0.0.1", int(sys.argv[1])))
