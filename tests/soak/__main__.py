"""`make soak`: a million requests for each device, on MicroPython with a board's spare heap."""

import argparse
import os
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

from modtwin import ModtwinError, Twin
from tests.soak.nuisances import Nuisances
from tests.soak.other_links import TlsMaster, UdpMaster
from tests.soak.script import BATCH, Script, WrongReply
from tests.support import eventually, wrapping_runtime
from tests.support.certificates import make_certificates, twin_options
from tests.support.mixed_requests import one_model_of_each_device
from tests.support.wires import PATIENCE, open_socket, open_wire

# The least that a Pico W must have free is 60 kB, in blocks of 16 bytes. Here a block has 32.
_SPARE_KB = 2 * 60
_PASSES = 20  # over the same requests; the heap is measured after each
_WOBBLE = 512  # bytes: a total may come to need a longer integer
_ONE_STEP = 4096
_WRAP_S = 3


def main():
    models = one_model_of_each_device()
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("devices", nargs="*", metavar="DEVICE", help=", ".join(models))
    parser.add_argument("--requests", type=int, default=1_000_000, help="for each device")
    parser.add_argument("--seconds", type=int, default=600, help="the most for each device (600)")
    arguments = parser.parse_args()
    if set(arguments.devices) - set(models) or arguments.requests < 1:
        parser.error(f"give 1 request or more, and devices among {', '.join(models)}")
    failed = False
    for name in arguments.devices or models:
        try:
            outcome = soak(models[name], arguments.requests, arguments.seconds)
        except (AssertionError, OSError, ModtwinError) as error:
            outcome, failed = f"FAILED: {error}", True
        print(f"{name:16}{outcome}", flush=True)
    return failed


def soak(model, requests, seconds):
    script = Script(model)
    batches = [script.batch() for _ in range(-(-requests // (BATCH * _PASSES)))]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="modtwin-soak-")))
        make_certificates(folder)
        heap = os.environ.get("MODTWIN_HEAP") or _board_sized_heap(model, folder)
        stack.enter_context(patch.dict(os.environ, MODTWIN_HEAP=heap, WRAP_MS=f"{_WRAP_S}000"))
        began = time.monotonic()
        twin = stack.enter_context(_start(model, folder))
        wrapped_by = time.monotonic() + _WRAP_S
        # It stays open to the end, which no restart would let it.
        master = stack.enter_context(open_socket(twin.tcp))
        master.settimeout(PATIENCE)
        replies = stack.enter_context(master.makefile("rb"))
        line = stack.enter_context(closing(open_wire(twin, "rtu")))
        udp = stack.enter_context(closing(UdpMaster(twin.udp)))
        tls = stack.enter_context(closing(TlsMaster(twin.tls, folder)))
        nuisances = stack.enter_context(closing(Nuisances(twin.tcp, script.harmless)))
        assert time.monotonic() < began + _WRAP_S, "the ticks wrapped before the first request"

        used = []
        while len(used) < _PASSES or time.monotonic() < wrapped_by:
            for batch in batches:
                master.sendall(batch.frames)
                nuisances.pester()
                batch.check(replies)
                udp.pester()
                tls.pester()
                for other in (line, udp, tls):
                    for request, reply, _ in script.write_and_read():
                        if (heard := other.ask(request)) != reply:
                            raise WrongReply(request, heard)
                assert time.monotonic() < began + seconds, f"it was not done in {seconds} s"
            eventually(lambda: len(twin.request("masters")) == 3)  # the others' slots are free
            assert not twin.info()["errors"], "the firmware has had a fault; its words are above"
            assert not twin.get("storage_fault"), "it could not save its state"
            used.append(twin.memory()["used"])

    assert not has_grown(used), f"the heap in use has grown: {used}"
    count, took = len(used) * len(batches) * BATCH, time.monotonic() - began
    heaps = f"of {heap}, {used[0]:,} bytes in use, then {used[-1]:,}"
    return f"{count:,} requests in {took:.0f} s; {heaps}"


def has_grown(used):
    """One small step is no leak: an MV210 opens its first log file only after a while."""
    floors = [min(used[n * len(used) // 4 : (n + 1) * len(used) // 4]) for n in range(4)]
    *_, second, largest = sorted(later - earlier for earlier, later in pairwise(floors))
    return second > _WOBBLE or largest > _ONE_STEP


def _start(model, folder):
    """With a state's folder, since on a board the log is not in the heap."""
    runtime = wrapping_runtime(folder)
    links = {"rtu": "pty", "baud": 115200, "udp": 0, **twin_options(folder)}
    return Twin(model, **links, state=folder / "state", runtime=runtime)


def _board_sized_heap(model, folder):
    """Code and objects differ in size from a board's, so what is made equal is the free part."""
    with _start(model, folder) as twin:
        return f"{twin.memory()['used'] // 1024 + _SPARE_KB}K"


if __name__ == "__main__":
    sys.exit(main())
