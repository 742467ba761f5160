# SPDX-License-Identifier: GPL-3.0-or-later
import sys
from fractions import Fraction

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zczseq
from gnuradio.zczseq.blocks.sending import _schedule

from tests.blocks import support

EPOCH = 1_700_000_000


def scaled(preamble, index, peak=0.7):
    largest = max(np.abs(preamble.waveform(n)).max() for n in range(preamble.size))
    return preamble.waveform(index) * peak / largest


def tx_times(sink):
    return [whole + Fraction(part) for _, (whole, part) in support.tags(sink, "tx_time")]


def wired(source):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(source, sink)
    return top, sink


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


@pytest.fixture(scope="module")
def short():
    return zczseq.Preamble(zczseq.SequenceSet(zczseq.Interlace(4, 4, [0, 1])), cp_len=4)


@pytest.mark.parametrize("work_size", [7, 4096])
def test_stream_mode_cycles_through_the_indices_with_zeros_between(ds57, work_size):
    source = zczseq.preamble_source(ds57, [5, 2], period=3000, count=3, peak=0.5, pad=(10, 20))
    sink = support.through(source, max_noutput_items=work_size)
    expected = np.zeros((3, 3000), complex)
    expected[:, 10 : 10 + ds57.burst_len] = [scaled(ds57, n, 0.5) for n in (5, 2, 5)]
    np.testing.assert_allclose(sink.data(), expected.ravel(), atol=1e-6)
    assert not sink.tags()
    assert source.bursts_sent() == 3


def test_the_whole_set_has_one_scale_and_reaches_the_peak(ds57):
    sink = support.through(zczseq.preamble_source(ds57, range(8), count=8))
    bursts = np.reshape(sink.data(), (8, ds57.burst_len))
    assert np.abs(bursts).max() == pytest.approx(0.7)
    powers = np.mean(np.abs(bursts[:, ds57.cp_len :]) ** 2, axis=1)
    np.testing.assert_allclose(powers, powers[0], rtol=1e-5)


def test_the_first_timed_bursts_are_alike_and_tagged_on_their_first_sample(ds57):
    """gnuradio/gnuradio#1944"""
    source = zczseq.preamble_source(
        ds57, 3, mode="timed", period=10_000, count=3, samp_rate=1e6, start_time=2, pad=(5, 50)
    )
    sink = support.through(source)
    burst = np.pad(scaled(ds57, 3), (5, 50))
    np.testing.assert_allclose(sink.data(), np.tile(burst, 3), atol=1e-6)
    starts = [0, len(burst), 2 * len(burst)]
    assert support.tags(sink, "packet_len") == [(start, len(burst)) for start in starts]
    times = [(2, 0.0), (2, 0.01), (2, 0.02)]
    assert support.tags(sink, "tx_time") == list(zip(starts, times, strict=True))


def test_ten_thousand_times_are_exact_at_todays_date(short):
    """EttusResearch/uhd#592"""
    rate, period = 100e6 / 104, 12_345
    source = zczseq.preamble_source(
        short, mode="timed", period=period, count=10_000, samp_rate=rate, start_time=(EPOCH, 0.3)
    )
    times = tx_times(support.through(source))
    assert len(times) == 10_000
    exact = (EPOCH + Fraction(3, 10) + Fraction(k * period * 104, 10**8) for k in range(10_000))
    assert max(abs(got - want) for got, want in zip(times, exact, strict=True)) < 1e-12


@pytest.mark.parametrize("divider", [3, 7, 104])
def test_times_taken_from_the_clock_lie_on_the_radios_ticks(short, divider):
    source = zczseq.preamble_source(
        short, mode="timed", count=3, samp_rate=100e6 / divider, clock=lambda: (EPOCH, 0.4)
    )
    ticks = [when * 10**8 for when in tx_times(support.through(source))]
    assert len(ticks) == 3
    assert max(abs(tick - round(tick)) for tick in ticks) < 1e-6


def test_a_burst_longer_than_the_buffers_comes_out_whole():
    """gnuradio/gnuradio#3541"""
    long = zczseq.Preamble(zczseq.SequenceSet(zczseq.Interlace(25, 40, [1, 2])), repeats=100)
    source = zczseq.preamble_source(long, mode="timed", count=1, samp_rate=1e6, start_time=0)
    sink = support.through(source, blocks.copy(gr.sizeof_gr_complex))
    assert support.tags(sink, "packet_len") == [(0, 100_000)]
    np.testing.assert_allclose(sink.data(), scaled(long, 0), atol=1e-6)


class FakeTime:
    """Stands for the `time` module. Only sleeping moves it."""

    def __init__(self):
        self.elapsed, self.sleeps = 0.0, 0

    def monotonic(self):
        return self.elapsed

    def time(self):
        return EPOCH + self.elapsed

    def sleep(self, seconds):
        self.elapsed, self.sleeps = self.elapsed + seconds, self.sleeps + 1


@pytest.fixture
def fake_time(monkeypatch):
    fake = FakeTime()
    for module in _schedule, sys.modules[zczseq.preamble_source.__module__]:
        monkeypatch.setattr(module, "time", fake)
    return fake


@pytest.mark.parametrize("knows", ["clock", "start_time", "nothing"])
def test_timed_bursts_do_not_run_ahead_of_the_clock(short, knows, fake_time):
    options = {
        "clock": {"clock": lambda: 100 + fake_time.elapsed},
        "start_time": {"start_time": 100.2},
        "nothing": {},
    }[knows]
    origin = EPOCH if knows == "nothing" else 100
    source = zczseq.preamble_source(
        short, mode="timed", period=20_000, samp_rate=1e6, lead=0.2, **options
    )
    top, sink = wired(source)
    with support.running(top):
        support.wait_until(lambda: source.bursts_sent() >= 10)
    times = tx_times(sink)
    assert times[0] - origin == pytest.approx(0.2, abs=2e-6)
    assert times[-1] - origin <= fake_time.elapsed + 0.2 + 2e-6
    assert all(abs(step - Fraction(1, 50)) < 1e-12 for step in np.diff(times))


@pytest.mark.parametrize(("mode", "due"), [("timed", 1), ("message", 0)])
def test_an_idle_source_leaves_the_waiting_to_the_scheduler(short, mode, due, fake_time):
    class Counting(zczseq.preamble_source):
        calls = 0

        def general_work(self, inputs, outputs):
            self.calls += 1
            return super().general_work(inputs, outputs)

    source = Counting(short, mode=mode, period=10**9, samp_rate=1e6)
    with support.running(wired(source)[0]):
        support.wait_until(lambda: source.calls >= 4)
    assert (source.bursts_sent(), fake_time.sleeps) == (due, 0)


def test_one_trigger_delivers_the_whole_burst_with_nothing_after_it(ds57):
    """gnuradio/gnuradio#1976"""
    source = zczseq.preamble_source(ds57, 6, mode="message", pad=np.array([0, 9000]))
    top, sink = wired(source)
    length = ds57.burst_len + 9000
    with support.running(top):
        post(source, "trigger", pmt.intern("go"))
        support.wait_until(lambda: len(sink.data()) >= length)
    np.testing.assert_allclose(sink.data(), np.pad(scaled(ds57, 6), (0, 9000)), atol=1e-6)
    assert support.tags(sink, "packet_len") == [(0, length)]
    assert not tx_times(sink)


def test_a_trigger_may_pick_the_index_and_the_time_and_a_bad_one_is_dropped(ds57):
    source = zczseq.preamble_source(ds57, [0, 1], mode="message", count=6)
    top, sink = wired(source)
    top.start()
    for message in (
        pmt.PMT_T,
        pmt.from_long(7),
        pmt.from_long(8),
        pmt.to_pmt({"index": 4, "tx_time": (EPOCH, 0.25)}),
        pmt.to_pmt({"tx_time": "noon"}),
        pmt.cons(pmt.to_pmt({"index": 3}), pmt.init_u8vector(1, [0])),
        pmt.cons(pmt.intern("pressed"), pmt.from_long(2)),
        pmt.PMT_NIL,
    ):
        post(source, "trigger", message)
    support.finish(top)
    expected = np.concatenate([scaled(ds57, n) for n in (0, 7, 4, 3, 2, 1)])
    np.testing.assert_allclose(sink.data(), expected, atol=1e-6)
    assert support.tags(sink, "tx_time") == [(2 * ds57.burst_len, (EPOCH, 0.25))]


def test_triggered_bursts_are_timed_given_a_clock_and_never_overlap(short):
    source = zczseq.preamble_source(
        short, mode="message", count=3, period=1000, samp_rate=1e3, clock=lambda: (50, 0.0)
    )
    top, sink = wired(source)
    for _ in range(3):
        post(source, "trigger", pmt.PMT_T)
    support.run(top)
    times = tx_times(sink)
    assert len(times) == 3
    assert times[0] >= 50.5
    assert min(np.diff(times)) > 0.999


def test_index_and_peak_change_only_between_bursts(short):
    source = zczseq.preamble_source(short, 0, mode="timed", period=100, samp_rate=1e4)
    top, sink = wired(source)

    def last_is(burst):
        bursts = np.array(sink.data())
        return len(bursts) and np.allclose(bursts[-short.burst_len :], burst, atol=1e-6)

    stages = [scaled(short, 0), scaled(short, 1), scaled(short, 1, 0.1)]
    with support.running(top):
        support.wait_until(lambda: last_is(stages[0]))
        post(source, "index", pmt.from_long(1))
        support.wait_until(lambda: last_is(stages[1]))
        source.set_peak(0.1)
        support.wait_until(lambda: last_is(stages[2]))
    for burst in np.reshape(sink.data(), (-1, short.burst_len)):
        assert any(np.allclose(burst, stage, atol=1e-6) for stage in stages)


@pytest.mark.parametrize(
    "options",
    [
        {"index": 8},
        {"index": []},
        {"index": "1"},
        {"mode": "burst"},
        {"period": 100},
        {"count": -1},
        {"peak": 0},
        {"pad": 5},
        {"pad": (0, -1)},
        {"pad": (0, 10**12)},
        {"start_time": -1},
        {"start_time": (1, 2.5)},
        {"samp_rate": None, "mode": "timed"},
        {"clock": 5},
        {"lead": float("nan")},
    ],
    ids=str,
)
def test_a_bad_argument_is_named(ds57, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        zczseq.preamble_source(ds57, **options)
