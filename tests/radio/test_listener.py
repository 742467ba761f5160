# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction

import numpy as np
import pytest
from gnuradio import zczseq
from gnuradio.zczseq.radio.listener import Listener, device_time
from gnuradio.zczseq.radio.loopback_result import evaluate
from gnuradio.zczseq.radio.meter import Meter
from gnuradio.zczseq.radio.misses import MissCounter
from gnuradio.zczseq.radio.receiver import Piece

from tests.blocks import support
from tests.radio.support import EPOCH

RATE = 1e6


def detection(seconds, index=0, snr_db=20.0):
    whole, fraction = divmod(seconds, 1)
    return zczseq.Detection(index, 0, 0.0, 0.0, 1, snr_db, 1.0, time=(EPOCH + int(whole), fraction))


def hear(listener, piece):
    listener.keep(piece)
    return listener.search(piece)


def test_each_detection_takes_its_time_from_the_last_stamp_before_it(ds57):
    """skysafe/gr-sigmf#27"""
    listener = Listener(zczseq.StreamDetector(ds57, samp_rate=RATE), delay=10 / RATE)
    samples = np.pad(ds57.waveform(2), (1000, 9000 - ds57.burst_len))
    found = hear(listener, Piece(samples, (EPOCH, 0.75)))
    found += hear(listener, Piece(samples, (EPOCH + 1, 0.26)))
    found += hear(listener, Piece(samples, None)) + listener.finish()
    times = [float(device_time(d) - EPOCH) for d in found]
    assert times == pytest.approx([0.75099, 1.26099, 1.27099], abs=1e-8)
    assert listener.troubles().endswith("overflows: 1 (500,000 samples lost)")


@pytest.mark.parametrize("lost", [1, 700, 2500])
def test_no_burst_is_invented_wherever_an_overflow_falls(ds57, lost):
    sent = {5: 2000, 0: 4500, 3: 7000}
    for cut in range(2000 + lost % 7, 4000, 47):
        samples = support.noise(10_000, 0.2, seed=cut)
        for index, start in sent.items():
            samples[start : start + ds57.burst_len] += ds57.waveform(index)
        listener = Listener(zczseq.StreamDetector(ds57, samp_rate=RATE))
        found = hear(listener, Piece(samples[:cut], (EPOCH, 0.0)))
        found += hear(listener, Piece(samples[cut + lost :], (EPOCH, (cut + lost) / RATE)))
        found += listener.finish()
        assert found[-1].index == 3
        for burst in found:
            error = abs(float(device_time(burst) - EPOCH) * RATE - sent.get(burst.index, np.inf))
            assert error < (1 if burst.truncated else 0.1) or burst.ambiguous, (cut, burst)


def test_the_meter_gives_dbfs_and_counts_each_clipped_sample_once():
    meter = Meter()
    meter.add(np.full(100, 0.06 + 0.08j, np.complex64))
    assert (meter.take_level(), meter.clipped) == (pytest.approx(-20, abs=1e-3), 0)
    meter.add(np.array([1 + 1j, -1, -1j, 0.8 + 0.8j], np.complex64))
    assert meter.clipped == 3
    meter.take_level()
    assert meter.take_level() == -np.inf


def test_misses_are_counted_despite_drifting_clocks_and_a_second_sender():
    counter = MissCounter(0.1)
    for burst in sorted({*range(1000), 7.01} - {3, 500, 501}):
        counter.add(detection(burst * 0.1002))
    assert counter.missed == 3
    assert [counter.overdue(EPOCH + Fraction(999 * 0.1002 + s)) for s in (0.11, 0.57)] == [0, 5]


def test_a_burst_that_touches_an_unsearched_stretch_is_not_missed():
    stretches = [
        (EPOCH + Fraction(begin), EPOCH + Fraction(end)) for begin, end in [(2.05, 4.5), (7.5, 7.6)]
    ]
    counter = MissCounter(1.0, 0.1, stretches)
    for burst in 0, 1, 6, 9:
        counter.add(detection(burst))
    assert counter.missed == len([5, 7, 8])


def judged(delays, indices=(0, 1, 0, 1), extra=()):
    found = [
        detection(n * 0.01 + delay / RATE, index)
        for n, (delay, index) in enumerate(zip(delays, indices, strict=True))
        if delay is not None
    ]
    first, period = Fraction(EPOCH), Fraction(1, 100)
    return evaluate(
        [*found, *extra], sent=4, indices=[(0,), (1,)], first=first, period=period, rate=RATE
    )


def test_a_steady_loopback_passes_with_its_delay_and_jitter():
    verdict = judged([99.9, 100.1, 99.9, 100.1])
    assert (verdict.returned, verdict.faults) == (4, [])
    assert (verdict.delay, verdict.jitter) == pytest.approx((100, 0.1))


@pytest.mark.parametrize(
    ("verdict", "fault"),
    [
        (judged([None] * 4), "no burst came back"),
        (judged([5, None, 5, 5]), "1 of 4 bursts did not"),
        (judged([5] * 4, indices=[0, 1, 1, 1]), "1 of the detections matched no burst"),
        (
            judged([5] * 4, extra=[detection(0.001, snr_db=3)]),
            "1 of the detections matched no burst",
        ),
        (judged([5] * 4, extra=[detection(0.04)]), "1 of the detections matched no burst"),
        (judged([5, 5, 5, 7]), "delay varies"),
    ],
)
def test_a_faulty_loopback_says_why(verdict, fault):
    assert fault in "; ".join(verdict.faults)
