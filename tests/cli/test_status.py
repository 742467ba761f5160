# SPDX-License-Identifier: GPL-3.0-or-later
import sys

import pytest
from gnuradio.zczseq.cli.printing import _status


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    monkeypatch.setattr(_status, "time", Clock())
    return _status.time


def test_a_pipe_gets_a_line_a_second_unless_there_is_other_output(clock, capsys):
    with _status.StatusLine(lambda: f"at {clock.now}") as status:
        for clock.now in 0.5, 1.0, 1.5, 2.0, 2.5:
            status.update()
        status.clear()
        for clock.now in 3.0, 3.5:
            status.update()
    assert capsys.readouterr().err == "at 1.0\nat 2.0\nat 3.5\n"


def test_a_terminal_gets_one_line_that_fits_and_is_wiped(clock, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("COLUMNS", "7")
    with _status.StatusLine(lambda: f"at {clock.now} and more") as status:
        for clock.now in 1.0, 2.0:
            status.update()
    assert capsys.readouterr().err == "at 1.0\r\x1b[Kat 2.0\r\x1b[K"
