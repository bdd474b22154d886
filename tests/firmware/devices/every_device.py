"""For each device: the world that a test varies, and how to read all of its registers."""

import struct
from itertools import groupby

from modtwin.maps.catalog import find_model

FAULTS = ("none", "none", "path", "sound")
THYRO_P = {
    "setpoint": (0, 50, 4096, 9000, 13_000, 16_383),
    "error_setpoint": (0, 3000),
    "operating_mode": (0, 1, 2),
    "control_mode": (0, 3, 5, 8),
    "soft_start_time": (0, 15, 499),
    "soft_down_time": (0, 15, 200),
    "phases": (1, 3),
    "load_ohms_l2": (0, 7),
    "sensor_type": (1,),
    "sensor_fault": (0, 1),
    "temperature_fault_time": (10, 77, 1000),
    "shut_down_on_fault": (0, 4),
    "function": (0, 0, 1, 1 << 8, 1 << 11),
}
CARD = {"master_timeout": (0, 2, 10), "averaged_values": (0, 4, 20), "fast_values": (0, 2)}
WORLDS = {
    "thyro-p": THYRO_P | CARD,
    "thyro-p-mc": {f"ch{n}_{k}": v for n in (1, 2, 3) for k, v in THYRO_P.items()} | CARD,
    "eilersen-5024g": {
        "load": (0, 3.3),
        "noise": (0, 0.5),
        "afterflow": (0, 1.7),
        "coarse_rate": (10, 33.3),
        "auto_register_s": (0, 0.75),
        "request": (0x0103, 0x0203, 0x0101),
        "parameter_number": (3, 3, 4, 7),
        "parameter_value_low": (70, 400),
        "control_word": (0, 4, 4, 2, 16),
    },
    "altosonic-v": {
        "flow": (0, 1000, -700, 3600, 180_000),
        "temperature": (15, 60, 200),
        "pressure_source": ("world", "modbus"),
        "input_timeout": (1, 10),
        "external_hz": (0, 280),
        "flag_hold": (0, 7, 90),
        "path1_fault": FAULTS,
        "flow_warning": (0,),
        "temperature_alarm": (0,),
        "process_total": (999_999_000,),
        "batch_command": (9, 119, 229, 779),
        "reset_totals": (0, 0, 1),
    },
    "mv210-202": {
        **{f"mode{n}": (0, 1, 2, 3) for n in (1, 2)},
        "mode3": (0, 4),
        "gate1": (0, 1, 2),
        "debounce9": (0, 1),
        "log_interval": (10, 30),
        "log_file_count": (10, 13),
        "log_file_size": (200, 333),
        "new_time": (86_400,),
        "save_time": (0, 1),
    },
}
WORLDS["mv210-214"] = {k: v for k, v in WORLDS["mv210-202"].items() if k[:4] not in "modegate"}


def start_alike(start, device):
    """Start a twin whose date does not depend on when the test runs."""
    return start(device, set={"time": 0} if device[:5] in ("mv210", "altos") else {})


def stir(dice, device, *twins):
    """Make the same random changes in the world of each twin."""
    values = {k: dice.choice(v) for k, v in WORLDS[device].items() if dice.random() < 0.5}
    wave = {"hz": dice.choice((0.7, 30, 333.3)), "count": dice.choice((5, 10**6))}
    number = dice.choice((1, 2, 3, 9))
    for twin in twins:
        twin.set(values)
        if device.startswith("mv210"):
            twin.do("turn" if number == 3 else "pulse", input=number, **wave)


def blocks(registers):
    """Split registers into runs with no gap, each short enough for one request."""
    found = []
    for _, table in groupby(registers, lambda register: register.table):
        last = None
        for register in table:
            follows = last and register.address == last.address + last.count
            if not follows or register.address + register.count > found[-1][0].address + 120:
                found.append([])
            found[-1].append(last := register)
    return found


def read_block(wire, block):
    """Return the block's address and quantity, and its data, as they are on the wire."""
    first, last = block[0], block[-1]
    head = struct.pack(">HH", first.address, last.address + last.count - first.address)
    reply = wire.ask(bytes([1 if first.table == "coil" else 3]) + head)
    assert reply[0] < 0x80
    return head, reply[1:]


def snapshot(twin, wire):
    """Read every register, once the twin has reacted to having a master."""
    values, every_block = {}, blocks(find_model(twin.device).registers)
    read_block(wire, every_block[0])
    twin.advance(0)
    for block in every_block:
        data = read_block(wire, block)[1][1:]
        for register in block:
            at = register.address - block[0].address
            values[register.name] = (
                data[at >> 3] >> (at & 7) & 1
                if register.table == "coil"
                else register.decode(data[2 * at : 2 * at + register.size])
            )
    return values


def differences(one, other):
    return {name: (value, other[name]) for name, value in one.items() if value != other[name]}
