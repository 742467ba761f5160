"""Running the command as a user would."""

import json
import shlex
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
