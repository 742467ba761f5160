# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector block under GNU Radio's scheduler: chunks, pauses, restarts and lifetime."""

import gc
import sys

import numpy as np
import pytest
from gnuradio import blocks, gr, zczseq
from gnuradio.zczseq.blocks.base import _batching

from tests.blocks import support
from tests.blocks.scenes import Tap, detect_in_flowgraph, places, scene

SMALL = zczseq.Preamble(zczseq.SequenceSet(zczseq.Interlace(7, 16, [1, 2, 4])), 112, 16)


class Live:
    """A detector behind a source that the test feeds by hand."""

    def __init__(self, preamble, **options):
        self.top, self.tap, self.sink = gr.top_block(), Tap(), blocks.vector_sink_c()
        self.found = []
        self.block = zczseq.detector(preamble, callback=self.found.append, **options)
        self.top.connect(self.tap, self.block, self.sink)
        self.heard = support.listen(self.top, self.block)

    def pour(self, samples):
        """Return once the detector has examined the samples."""
        target = self.block._read("position") + len(samples)
        self.tap.pour(samples)
        support.wait_until(lambda: self.block._read("position") == target)

    def places(self):
        return [(burst.index, round(burst.start)) for burst in self.found]


@pytest.mark.parametrize("work_size", [1, 7, 4096, None])
def test_the_work_size_changes_nothing(work_size, monkeypatch):
    monkeypatch.setattr(_batching, "_MAX_WAIT_S", 0)  # let small chunks reach the detector
    rng = np.random.default_rng(3)
    starts = np.cumsum(SMALL.burst_len + rng.integers(30, 100, 1000)).tolist()
    sent = list(zip(rng.integers(3, size=1000).tolist(), starts, strict=True))
    chopper = blocks.copy(8)
    if work_size:
        chopper.set_max_noutput_items(work_size)
    found, sink = detect_in_flowgraph(SMALL, scene(SMALL, sent, noise=0), before=[chopper])
    assert places(found) == sent
    assert [offset for offset, _ in support.tags(sink, "zcz_start")] == starts


def test_a_message_needs_no_more_samples_than_the_latency(ds57):
    live = Live(ds57)
    assert live.block.latency == zczseq.StreamDetector(ds57).latency
    samples = scene(ds57, [(5, 400)], tail=live.block.latency)[: 402 + live.block.latency]
    with support.running(live.top):
        live.tap.pour(samples)
        support.wait_until(lambda: live.heard() and len(live.sink.data()) > 400)
        assert places(live.heard()) == [(5, 400)]


def test_a_branch_around_the_detector_does_not_stall_it(ds57):
    samples = scene(ds57, [(1, 5000), (4, 900_000)])
    top, source, sink = gr.top_block(), blocks.copy(8), blocks.vector_sink_c()
    block, difference = zczseq.detector(ds57), blocks.sub_cc()
    original = support.source(samples)
    top.connect(original, source, block, difference, sink)
    top.connect(source, (difference, 1))
    for _ in range(2):  # a restart allocates the buffers anew
        support.run(top)
        assert block.count == 2
        np.testing.assert_array_equal(sink.data(), np.zeros(len(samples)))
        original.rewind()
        sink.reset()


def test_settings_change_while_running_and_outlast_a_restart(ds57):
    live = Live(ds57, samp_rate=1e6)
    quiet = np.zeros(live.block.latency, np.complex64)
    shifted = scene(ds57, [(2, 500)], noise=4)  # too weak to be seen beyond the search
    shifted *= np.exp(2j * np.pi * 2 / ds57.fft_len * np.arange(len(shifted)))
    with support.running(live.top):
        live.pour(np.concatenate([shifted, quiet]))
        assert not live.found
        assert live.block.last_cfo() == 0
        live.block.set_max_cfo(1200)
        live.pour(np.concatenate([shifted, quiet]))
        support.wait_until(lambda: live.found)
        assert live.places() == [(2, 500 + len(shifted) + len(quiet))]
        assert live.block.last_cfo() == pytest.approx(2e6 / ds57.fft_len, abs=100)

        strict = live.block.threshold
        with pytest.raises(ValueError, match="false_alarm"):
            live.block.set_false_alarm(7)
        live.block.set_false_alarm(1e-4)
        lax = live.block.threshold
        assert lax < strict
        live.pour(support.noise(100_000))
        support.wait_until(lambda: len(live.found) > 1)
    with support.running(live.top):
        support.wait_until(lambda: live.block.count == 0)
        assert live.block.threshold == lax


@pytest.mark.parametrize("interruption", ["restart", "unlock"])
def test_positions_begin_again_and_no_burst_spans_the_break(ds57, interruption):
    live = Live(ds57)
    samples = scene(ds57, [(1, 100), (2, 4000), (3, 9000)], tail=live.block.latency)
    with support.running(live.top):
        live.pour(samples[:5000])
        if interruption == "restart":
            live.top.stop()
            live.top.wait()
            live.top.start()
        else:
            live.top.lock()
            live.top.unlock()
        live.tap.pour(samples[5000:])
        support.wait_until(lambda: (3, 4000) in live.places())
    whole = [(burst.index, round(burst.start)) for burst in live.found if not burst.truncated]
    assert whole == [(1, 100), (3, 4000)]


def test_stopping_hands_the_last_burst_to_the_callback(ds57):
    live = Live(ds57)
    with support.running(live.top):
        live.pour(scene(ds57, [(6, 300)], tail=10))
        assert not live.found
    assert live.places() == [(6, 300)]
    assert live.block.status().startswith("1 found; last: index 6, SNR 4")


def test_the_best_score_is_read_while_running(ds57):
    live = Live(ds57)
    with support.running(live.top):
        live.pour(support.noise(50_000))
        assert 0 < live.block.take_best_score() < live.block.threshold
        live.pour(scene(ds57, [(0, 3000)], noise=1, tail=live.block.latency))
        assert live.block.take_best_score() > live.block.threshold


def test_a_callback_may_change_a_setting(ds57):
    block = zczseq.detector(ds57, callback=lambda found: block.set_false_alarm(1e-15))
    before = block.threshold
    support.through(support.source(scene(ds57, [(0, 0)])), block)
    assert block.threshold > before


@pytest.mark.parametrize(
    ("callback", "error"), [(lambda found: 1 / 0, ZeroDivisionError), (sys.exit, SystemExit)]
)
def test_a_failing_callback_ends_the_run(ds57, callback, error):
    block = zczseq.detector(ds57, callback=callback)
    support.through(blocks.vector_source_c(scene(ds57, [(0, 0)]), True), block)
    assert isinstance(block.error, error)
    assert block.count == 1


@pytest.mark.parametrize("first_run_fails", [False, True])
def test_a_second_run_has_the_buffers_of_the_first(ds57, first_run_fails, capfd):
    samples = scene(ds57, [(0, 100), (1, 40_000)])
    faults, sizes = [ValueError("once")] * first_run_fails, set()

    def callback(found):
        sizes.add(tuple(b.max_output_buffer(0) for b in (block._inner, *block._inner.feeders)))
        if faults:
            raise faults.pop()

    top, source, sink = gr.top_block(), support.source(samples), blocks.vector_sink_c()
    block = zczseq.detector(ds57, callback=callback)
    top.connect(source, block, sink)
    for _ in range(2):
        source.rewind()
        sink.reset()
        support.run(top)
    assert len(sizes) == 1
    assert (block.error, block.count, len(sink.data())) == (None, 2, len(samples))
    assert "warning" not in "".join(capfd.readouterr())


def test_many_flowgraphs_leave_no_buffers_behind():
    """A count that stays flat lets any number of them run in one process."""
    gc.collect()
    samples, before, found = scene(SMALL, [(1, 20)], tail=20), gr.buffer_ncurrently_allocated(), []
    for _ in range(200):
        top = gr.top_block()
        top.connect(
            support.source(samples),
            zczseq.detector(SMALL, callback=found.append),
            blocks.null_sink(8),
        )
        support.run(top)
        assert gr.buffer_ncurrently_allocated() < before + 20
    assert len(found) == 200
