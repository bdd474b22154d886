from devices import Device
from modbus.dialect import Dialect
from modbus.files import Files


class MemoryFiles(Files):
    """Files 3 and 4 with the records of the specification's section 6.14. File 3 is read-only."""

    def __init__(self):
        self.content = {3: bytearray(400), 4: bytearray(400)}
        self.content[4][2:6] = b"\x0d\xfe\x00\x20"
        self.content[3][18:22] = b"\x33\xcd\x00\x40"

    def size(self, number):
        return len(self.content[number]) if number in self.content else None

    def writable(self, number):
        return number == 4

    def read(self, number, offset, count):
        return self.content[number][offset : offset + count]

    def write(self, number, offset, data):
        self.content[number][offset : offset + len(data)] = data


class Sample(Device):
    dialect = Dialect(functions=(1, 2, 3, 4, 5, 6, 8, 15, 16, 20, 21))
    files = MemoryFiles()
