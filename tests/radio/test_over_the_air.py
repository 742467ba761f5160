# SPDX-License-Identifier: GPL-3.0-or-later
"""Our blocks on both sides of gr-uhd's own sink and source."""

import numpy as np
import pytest
from gnuradio import blocks, gr, zczseq

from tests.blocks import support
from tests.radio.support import (
    EPOCH,
    open_sink,
    open_source,
    patient,
    run_timed,
    since_epoch,
    virtual,
)

PERIOD = 2500
ORDER = [5, 0, 3, 7, 1, 6, 2, 4]


def loop_back(preamble, args, count, lead):
    """Return the detector, the burst that each detection is nearest to, its index and its delay."""
    sink, source = open_sink(args, 960e3), open_source(args, 960e3)
    rate, first = source.get_samp_rate(), lead + 0.123456789
    sender = zczseq.preamble_source(
        preamble, ORDER, mode="timed", period=PERIOD, count=count, samp_rate=rate,
        start_time=(EPOCH + int(first), first % 1), clock=sink.get_time_now, lead=first + 1,
    )  # fmt: skip
    detector = zczseq.detector(preamble, passthrough=False)  # it learns the rate from rx_rate
    head = blocks.head(gr.sizeof_gr_complex, int(first * rate) + (count + 1) * PERIOD)
    top = gr.top_block()
    top.connect(sender, sink)
    top.connect(source, head, detector)
    messages = support.listen(top, detector)
    run_timed(top, source, [(sink, count * preamble.burst_len)], first)
    found = messages()
    samples = np.array([(since_epoch(d["time"]) - first) * rate for d in found])
    bursts = np.round(samples / PERIOD).astype(int)
    return detector, found, bursts, samples - bursts * PERIOD


@patient
def test_two_hundred_timed_bursts_come_back_on_time(ds57, lead):
    _, found, bursts, delays = loop_back(ds57, virtual(delay=165.37, noise=-50), 200, lead)
    assert bursts.tolist() == list(range(200))
    assert [d["index"] for d in found] == ORDER * 25
    assert np.abs(delays - 165.37).max() < 0.1


@pytest.mark.parametrize("lost", [1, 700, 2500, 12_345])
@patient
def test_after_overflows_times_are_right_and_no_burst_is_invented(ds57, lost, lead):
    # Out of step with the period, so that the overflows cannot all fall between bursts.
    args = virtual(delay=20.5, noise=-50, overflow_every=0.047, overflow_length=lost)
    detector, found, bursts, delays = loop_back(ds57, args, 100, lead)
    whole = np.array([not d["truncated"] for d in found])
    sure = np.array([not d["ambiguous"] for d in found])
    right = np.array([d["index"] for d in found]) == np.take(ORDER, bursts, mode="wrap")
    assert detector.lost_samples == detector.gaps * lost > 0
    assert np.all((right & (np.abs(delays - 20.5) < 0.1))[whole])
    assert np.all((right & (np.abs(delays - 20.5) < 1))[sure])
    assert len(set(bursts[whole])) == whole.sum()
    # Up to six overflows fall among the bursts, and each costs only those that it touches.
    assert 100 - 6 * (lost // PERIOD + 2) <= whole.sum() < 100
