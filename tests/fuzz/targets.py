"""Every target by its name: a function of bytes that raises on a fault, and its first inputs."""

import random
from functools import partial

from tests.fuzz import firmware_targets as firmware
from tests.fuzz import host_targets as host
from tests.fuzz import scenario_target as scenarios
from tests.fuzz import wire_target


def _noise():
    """For a target that makes choices of its bytes, any bytes are a good start."""
    dice = random.Random(0)
    return [dice.randbytes(size) for size in (16, 64, 128, 512) for _ in range(4)]


TARGETS = {
    **{
        kind: (partial(firmware.framer, kind), _noise)
        for kind in ("tcp", "rtu", "ascii", "rtu_over_tcp")
    },
    **{name: (partial(firmware.device, name), _noise) for name in firmware.MODELS},
    "udp": (firmware.udp, _noise),
    "blank": (firmware.blank, _noise),
    "poller": (firmware.poller, _noise),
    "control": (firmware.control, _noise),
    "state": (firmware.state, _noise),
    "master": (host.master, _noise),
    "clone": (host.clone, _noise),
    "traffic": (host.traffic, _noise),
    "map": (host.register_map, host.map_seeds),
    "import": (host.imported_map, host.import_seeds),
    "workbook": (host.workbook, host.workbook_seeds),
    "plant": (host.plant, host.plant_seeds),
    "board": (host.board, host.board_seeds),
    "scenario": (scenarios.scenario, scenarios.seeds),
    "coms0300": (host.coms0300, host.coms0300_seeds),
    "wire": (wire_target.wires, wire_target.seeds),
    "log": (host.log_file, host.log_seeds),
}
