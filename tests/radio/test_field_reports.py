# SPDX-License-Identifier: GPL-3.0-or-later
"""Faults in transmission and time that users report of other software, through gr-uhd's blocks.

Where a part can show the same on its own, its test names the report too.
"""

import gc
import math
import warnings
import weakref

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, uhd, zczseq

from tests.blocks import support
from tests.radio.support import (
    EPOCH,
    loopback,
    open_sink,
    open_source,
    patient,
    require_in_time,
    require_none_late,
    since_epoch,
    virtual,
)

RATE = 250e3


class Link:
    """A preamble source, a virtual USRP cabled to itself, and a detector, with default buffers."""

    def __init__(self, preamble, index, lead, *, device=None, **options):
        args = virtual(**{"noise": -50} | (device or {}))
        self.sink, self.source = open_sink(args), open_source(args)
        self.sender = zczseq.preamble_source(
            preamble, index, samp_rate=RATE, clock=self.sink.get_time_now, lead=lead, **options
        )
        self.monitor = zczseq.transmit_monitor()
        self.detector = zczseq.detector(preamble, passthrough=False)
        self.top, self.sent = gr.top_block(), blocks.vector_sink_c()
        self.top.connect(self.sender, self.sink)
        self.top.connect(self.sender, self.sent)
        self.top.connect(self.source, self.detector)
        self.top.msg_connect(self.sink, "async_msgs", self.monitor, "async_msgs")
        self.found = support.listen(self.top, self.detector)

    def run(self, bursts, first_burst=None):
        """Return the first detections, and each one's delay after the `tx_time` of its burst."""
        with support.running(self.top):
            if first_burst is not None:
                require_in_time(self.source, first_burst)
            support.wait_until(lambda: len(self.found()) >= bursts or any(self._troubles()))
        require_none_late(*self._troubles())
        found = self.found()[:bursts]
        times = [since_epoch(time) for _, time in support.tags(self.sent, "tx_time")]
        return found, np.subtract([since_epoch(d["time"]) for d in found], times[:bursts]) * RATE

    def _troubles(self):
        return self.monitor.late(), self.monitor.underflows()


@patient
def test_one_triggered_burst_leaves_whole_with_nothing_behind_it(ds57, lead):
    """gnuradio/gnuradio#1976"""
    link = Link(ds57, 6, lead, mode="message")
    link.sender.to_basic_block()._post(pmt.intern("trigger"), pmt.PMT_T)
    (found,), delays = link.run(1)
    assert support.tags(link.sent, "packet_len") == [(0, ds57.burst_len)]
    assert link.sink.nitems_read(0) == ds57.burst_len
    assert (found["index"], found["truncated"]) == (6, False)
    assert delays == pytest.approx([0], abs=0.1)


@patient
def test_the_first_bursts_after_the_start_are_like_any_other(ds57, lead):
    """gnuradio/gnuradio#1944"""
    found, delays = Link(ds57, 2, lead, mode="timed", period=5000, pad=(30, 30)).run(3)
    assert delays == pytest.approx([30] * 3, abs=0.1)
    assert [d["gain"] for d in found] == pytest.approx([found[0]["gain"]] * 3, rel=0.05)


@patient
def test_a_burst_of_a_hundred_thousand_samples_is_sent_and_found(lead):
    """gnuradio/gnuradio#3541"""
    interlace = zczseq.Interlace(125, 400, [3, 4])
    long = zczseq.Preamble(zczseq.SequenceSet(interlace), fft_len=96_000, cp_len=4000)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # that two sequences on two offsets have full ghosts
        link = Link(long, 1, lead, mode="timed", count=1)
    (found,), delays = link.run(1)
    assert link.sink.nitems_read(0) == long.burst_len == 100_000
    assert (found["index"], found["truncated"]) == (1, False)
    assert found["score"] > 0.99
    assert delays == pytest.approx([0], abs=0.1)


@patient
def test_times_at_todays_date_land_on_the_right_tick(ds57, lead):
    """EttusResearch/uhd#592. One double would be off by up to 12 ticks of 10 ns."""
    second = math.ceil(lead)
    start = (EPOCH + second, 0.30000001)
    link = Link(ds57, 0, lead, device={"noise": -100}, mode="timed", period=2503, start_time=start)
    link.source.set_time_now(uhd.time_spec(EPOCH, 0.5))
    found, _ = link.run(20, second + 0.3)
    expected = second + 0.30000001 + np.arange(20) * 2503 / RATE
    np.testing.assert_allclose([since_epoch(d["time"]) for d in found], expected, 0, 4e-9)


def test_bursts_after_a_gap_of_half_a_second_take_the_new_time(ds57):
    """skysafe/gr-sigmf#27"""
    gap = {"overflow_every": 0.8, "overflow_length": RATE / 2}
    link = Link(ds57, 4, 0.3, device=gap, mode="timed", period=17_500)
    with support.running(link.top):
        support.wait_until(lambda: link.detector.gaps)
        seen = len(link.found())
        support.wait_until(lambda: len(link.found()) >= seen + 3)
    first = since_epoch(link.sender.start_time())
    times = np.array([since_epoch(d["time"]) for d in link.found() if not d["truncated"]])
    periods = (times - first) * RATE / 17_500  # the gap is no whole number of them
    np.testing.assert_allclose(periods, np.round(periods), rtol=0, atol=0.1 / 17_500)
    assert link.detector.lost_samples == link.detector.gaps * RATE / 2


@pytest.mark.filterwarnings("always")
@patient
def test_a_rate_one_percent_off_is_announced_and_used(capsys, lead):
    """EttusResearch/uhd#486"""
    status, report, err = loopback(
        capsys, virtual(master_clock_rate=10.1e6, cfo=300, delay=1000), lead
    )
    assert "the radio set 0.2525 MS/s, not 0.25" in err
    assert (status, report["samp_rate"]) == (0, 1.01 * RATE)
    assert (report["cfo"], report["delay"]) == pytest.approx((300, 1000), abs=0.5)


@patient
def test_loopback_measures_a_delay_longer_than_the_zone(capsys, lead):
    """ShaneFlandermeyer/gr-plasma#13"""
    status, report, _ = loopback(capsys, virtual(delay=165), lead)
    assert (status, report["returned"], report["strays"]) == (0, 8, 0)
    assert report["delay"] == pytest.approx(165, abs=0.05)


def test_a_sink_that_outlives_its_flowgraph_may_still_report(ds57):
    def run_and_drop():
        link = Link(ds57, 0, 0.3, mode="timed", period=25_000)
        with support.running(link.top):
            support.wait_until(lambda: len(link.sent.data()))
        return link.sink, weakref.ref(link.monitor)

    sink, monitor = run_and_drop()
    gc.collect()
    assert monitor() is None
    # The sink's own thread sends its reports in the same way, and cannot catch an error.
    sink.message_port_pub(pmt.intern("async_msgs"), pmt.PMT_NIL)
