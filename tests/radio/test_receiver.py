# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a run begins and ends, and what a slow reader loses."""

import time
from fractions import Fraction

import pytest
from gnuradio import uhd
from gnuradio.zczseq.radio import receiver
from gnuradio.zczseq.radio.device import Tuning, open_radio
from gnuradio.zczseq.radio.flowgraph import running
from gnuradio.zczseq.radio.receiver import Receiver

from tests.radio.support import virtual

RATE = 250_000


def port(**settings):
    return open_radio(virtual(**settings), receive=Tuning(915e6, RATE))[0]


def pieces(source):
    with running(source):
        return list(source)


def seconds(stamp):
    return stamp[0] + Fraction(stamp[1])


def test_a_run_lasts_from_its_beginning_to_its_end():
    source = Receiver(port(), duration=0.1)
    with running(source):
        begin = source.port.now() + Fraction(1, 4)
        source.begin_at(begin)
        first, *rest = heard = list(source)
    assert abs(seconds(first.stamp) - begin) * RATE <= 0.501
    assert not any(piece.stamp for piece in rest)
    assert sum(len(piece.samples) for piece in heard) == RATE // 10


def test_an_overflow_that_swallows_the_end_still_shows():
    source = Receiver(port(overflow_every=0.04, overflow_length=RATE // 2), duration=0.2)
    first, *_, last = pieces(source)
    assert len(last.samples) == 0
    assert float(seconds(last.stamp) - seconds(first.stamp)) == pytest.approx(0.2, abs=1e-9)


def test_a_reader_that_falls_too_far_behind_causes_an_overflow(monkeypatch):
    monkeypatch.setattr(receiver, "_BUFFER", 8192)
    source = Receiver(port(buffer=0.05), slack=0.05)
    with running(source):
        heard = iter(source)
        next(heard)
        time.sleep(0.5)
        assert any(next(heard).stamp for _ in range(100))


def test_a_radio_that_falls_silent_is_an_error(monkeypatch):
    monkeypatch.setattr(receiver, "_SILENCE", 0.2)
    silent = Receiver(port())
    silent.port.block.set_start_time(uhd.time_spec(time.time() + 3600))
    with pytest.raises(OSError, match="no samples"):
        pieces(silent)
