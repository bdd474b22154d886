"""A scenario, from the user's table through the firmware's check to its player."""

import tempfile
import warnings
from pathlib import Path

from app.scenario import start_scenarios
from modtwin.config.scenario import Scenario
from modtwin.errors import ModtwinError
from tests.fuzz.firmware_targets import MODELS
from tests.fuzz.rig import Rig
from tests.support import ROOT


def scenario(data):
    """A mistake is a ModtwinError or a named problem. What has none plays, in order."""
    model = MODELS["altosonic-v"]
    with tempfile.TemporaryDirectory(prefix="modtwin-fuzz-") as folder:
        table, script = Path(folder, "day.csv"), Path(folder, "script")
        table.write_bytes(data)
        try:
            with script.open("wb") as file:
                problems = Scenario(table, model).write(file)
        except ModtwinError:
            return
        with warnings.catch_warnings(action="ignore", category=ResourceWarning), Rig(model) as rig:
            rig.serve_tcp()
            report = start_scenarios(rig.plant, [{"file": script, "twins": [0], "loop": False}])
            assert report or not problems
            if not report:
                world = rig.twin.device.world
                world.do("advance", {"seconds": 100_000})
                assert world.get("scenario_time") == min(100_000, world.get("scenario_length"))


def seeds():
    return [
        (ROOT / "examples/flow_day/day.csv").read_bytes(),
        b"dates = day-first\nDate;Time;Flow [m3/h]\n01/02/2024;11:59:00 PM;1.200,5\n",
        b'Timestamp,process_flow,do\n2024-10-27T02:59:00.5+02:00,1E3,"message number=3; x"\n',
        "time (min)\tflow\n\tm³/h\n0\t1\n1,5\t2\n".encode("utf-16"),
        b"time,flow\n31-Dec-24 23:59,1\n31-Dec-24 23:59,2\n01-Jan-25 00:00,3\n",
    ]
