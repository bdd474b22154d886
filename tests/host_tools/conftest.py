import json
import subprocess
import sys

import pytest

MODTWIN = [sys.executable, "-m", "modtwin"]


class Cli:
    def __init__(self, cleanup):
        self._cleanup = cleanup

    def __call__(self, *words):
        done = self._run(words)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    def json(self, *words):
        return json.loads(self(*words, "--json"))

    def complaint(self, *words):
        """The one line that a mistake gets."""
        done = self._run(words)
        assert done.returncode != 0
        assert (done.stdout, done.stderr.count("\n")) == ("", 1), done.stderr
        return done.stderr

    def spawn(self, *words):
        pipe = subprocess.PIPE
        process = subprocess.Popen(
            [*MODTWIN, *map(str, words)], stdout=pipe, stderr=pipe, text=True
        )
        self._cleanup.enter_context(process)
        self._cleanup.callback(process.kill)
        return process

    def _run(self, words):
        command = [*MODTWIN, *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, timeout=120, input="")


@pytest.fixture
def cli(cleanup):
    return Cli(cleanup)
