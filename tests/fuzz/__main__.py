"""`make fuzz`: runs each target under atheris for a while, one after the other."""

import argparse
import io
import os
import re
import sys
import time
from contextlib import redirect_stderr, suppress
from pathlib import Path

import atheris

from modtwin.core.paths import FIRMWARE

WORK = Path(__file__).parents[2] / ".fuzz"  # what it has learnt, and what it has found
_HANG_SECONDS = 20  # for one input
_WORDS = ("1e999", "nan", "inf", "null", "true", "-1", "0x", "[]", "{}", "\\\\u0000", "9" * 40)
# These run all the time, on the same few paths. Instrumented, they would take half of the time.
_NOT_INSTRUMENTED = (
    *("compat", "core.loop", "core.clock", "app.plant", "app.twin", "app.autosave"),
    *("modbus.image", "modbus.register_map", "modbus.names", "modbus.watchers"),
    *("devices.saved_registers", "devices.thyro_p.registers", "devices.thyro_p.saved"),
    "modtwin.maps.own.workbook_process",
)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help="by default, all")
    parser.add_argument("--seconds", type=int, default=15, help="for each target (15)")
    parser.add_argument("--inputs", type=int, help="for each target, in place of --seconds")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="give a target this one input")
    arguments = parser.parse_args()
    with redirect_stderr(io.StringIO()):  # atheris names each module that it instruments
        targets = _load_targets()
    if set(arguments.targets) - set(targets) or arguments.seconds < 1:
        parser.error(f"give 1 second or more, and targets among {', '.join(targets)}")
    limit = f"-runs={arguments.inputs}" if arguments.inputs else None
    limit = limit or f"-max_total_time={arguments.seconds}"
    failed = False
    for name in arguments.targets or targets:
        target, seeds = targets[name]
        if arguments.replay:
            target(arguments.replay.read_bytes())
        else:
            failed |= not _fuzz(name, target, seeds(), limit)
    return failed


def _load_targets():
    """Only our own code is instrumented, so only new paths through it count as progress."""
    for name in [name for name in sys.modules if name.startswith("modtwin")]:
        del sys.modules[name]
    sys.path.insert(0, str(FIRMWARE))
    # It stays in force, since the firmware imports a link or a device only when it is used.
    ours = ["modtwin", *(path.stem for path in FIRMWARE.iterdir())]
    atheris.instrument_imports(include=ours, exclude=_NOT_INSTRUMENTED).__enter__()
    from tests.fuzz import viper

    viper.install()
    from tests.fuzz.targets import TARGETS

    for target, seeds in TARGETS.values():  # or each child would spend its time on those imports
        with suppress(Exception):  # the fuzzer will meet it again, and report it
            target(seeds()[-1])
    return TARGETS


def _fuzz(name, target, seeds, limit):
    corpus, log, words = WORK / name, WORK / f"{name}.log", WORK / "words"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(seeds):
        (corpus / f"seed-{number}").write_bytes(seed)
    words.write_text("".join(f'"{word}"\n' for word in _WORDS))
    flags = [limit, f"-timeout={_HANG_SECONDS}", f"-dict={words}"]
    # Of the inputs that reach new paths, it prefers the quick ones for its next changes.
    flags += ["-entropic_scale_per_exec_time=1", f"-max_len={max(1024, 2 * max(map(len, seeds)))}"]
    flags += [f"-artifact_prefix={WORK}/{name}-", "-print_final_stats=1", str(corpus)]
    began = time.monotonic()
    child = os.fork()  # libFuzzer ends the process that it runs in
    if not child:
        with log.open("w") as file:
            os.dup2(file.fileno(), 1)
            os.dup2(file.fileno(), 2)
        atheris.Setup([name, *flags], target)
        atheris.Fuzz()
    passed = os.waitpid(child, 0)[1] == 0
    text = log.read_text(errors="replace")
    if passed:
        runs = int(re.findall(r"number_of_executed_units: (\d+)", text)[-1])
        print(
            f"{name:16}{runs:9,} inputs in {time.monotonic() - began:.0f} s, no fault", flush=True
        )
    else:
        print(f"{name:16}FAULT; the end of {log}:", *text.splitlines()[-40:], sep="\n", flush=True)
    return passed


if __name__ == "__main__":
    sys.exit(main())
