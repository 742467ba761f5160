# SPDX-License-Identifier: GPL-3.0-or-later
"""Running the command as a user would."""

import json
import os
import shlex
import subprocess
import sys
from dataclasses import dataclass

from gnuradio.zczseq.cli import main

COMMAND = [sys.executable, "-m", "gnuradio.zczseq"]


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        """The JSON lines of a command that succeeded."""
        assert self.status == 0, self.err
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def complaint(self):
        """The one line with which a mistake was refused."""
        assert (self.status, self.out, self.err.count("\n")) == (2, "", 1), self
        return self.err


def runner(capsys, monkeypatch, folder):
    """Return a function that runs a command line in `folder`; further words need no quotes."""
    monkeypatch.chdir(folder)

    def run(line, *words):
        return Outcome(main([*shlex.split(line), *map(str, words)]), *capsys.readouterr())

    return run


def into_a_closed_pipe(*words):
    """Run the command as if `head` had left already, and return what it said on standard error."""
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as stdout:
        line = [*COMMAND, *map(str, words)]
        return subprocess.run(line, stdout=stdout, stderr=subprocess.PIPE, text=True).stderr
