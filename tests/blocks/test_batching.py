# SPDX-License-Identifier: GPL-3.0-or-later
"""The waiting for input, on a clock that the test owns."""

import itertools

import pytest
from gnuradio.zczseq.blocks.base import _batching
from gnuradio.zczseq.blocks.base._batching import BATCH, Batching


class Clock:
    now = 0.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(_batching, "time", Clock())
    return _batching.time


def test_a_whole_batch_is_not_kept_waiting(clock):
    assert not Batching().wait(lambda: BATCH)
    assert clock.now == 0


def test_a_trickle_is_waited_for_once_and_for_five_milliseconds(clock):
    batching, trickle = Batching(), itertools.count().__next__
    assert [batching.wait(trickle) for _ in range(2)] == [True, False]
    assert clock.now == pytest.approx(0.005)


def test_little_time_is_lost_on_an_upstream_that_waits_for_the_block(clock):
    batching, work = Batching(), 1e-4
    for _ in range(10_000):
        batching.wait(lambda: 10)
        clock.sleep(work)
    assert clock.now < 1.1 * 10_000 * work
