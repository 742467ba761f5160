# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, zczseq

from tests.blocks import support

SMALL = zczseq.Preamble(zczseq.SequenceSet(zczseq.Interlace(7, 6, [0, 1, 3])), 64, 9, repeats=2)


@pytest.mark.parametrize("length", [1, 100, 137, 600_000])
def test_equals_direct_summation_to_the_last_sample(length):
    samples, top = support.noise(length), gr.top_block()
    correlator, sinks = zczseq.correlator(SMALL), [blocks.vector_sink_c() for _ in range(3)]
    top.connect(support.source(samples), correlator)
    for index, sink in enumerate(sinks):
        top.connect((correlator, index), sink)
    support.run(top)
    for index, sink in enumerate(sinks):
        burst = SMALL.waveform(index)
        direct = np.correlate(samples, burst, "full")[len(burst) - 1 :] / np.vdot(burst, burst)
        np.testing.assert_allclose(sink.data(), direct, atol=1e-5)


def test_a_burst_gives_its_gain_at_its_start_where_its_tag_stays(ds57):
    samples = np.pad((0.3 - 0.4j) * ds57.waveform(6), (700, 0))
    source = support.source(samples, [support.tag(700, "here", 1)])
    correlator = zczseq.correlator(ds57, [0])
    correlator.set_indices([6])
    with pytest.raises(ValueError, match="one for each output"):
        correlator.set_indices([1, 2])
    sink = support.through(source, correlator)
    assert sink.data()[700] == pytest.approx(0.3 - 0.4j, abs=1e-5)
    assert support.tags(sink, "here") == [(700, 1)]


def test_outputs_come_in_the_order_given_and_one_index_needs_no_list(ds57):
    top, correlator = gr.top_block(), zczseq.correlator(ds57, np.array([6, 2]))
    single, sinks = zczseq.correlator(ds57, np.int64(2)), [blocks.vector_sink_c() for _ in range(3)]
    source = support.source(ds57.waveform(2))
    top.connect(source, correlator, sinks[0])
    top.connect((correlator, 1), sinks[1])
    top.connect(source, single, sinks[2])
    support.run(top)
    assert [round(abs(sink.data()[0])) for sink in sinks] == [0, 1, 1]


def test_a_non_finite_sample_spoils_only_the_outputs_that_sum_it():
    samples, burst = support.noise(20_000), SMALL.waveform(1)
    samples[[5, 9000, -1]] = np.nan, np.inf, np.nan
    gains = np.array(support.through(support.source(samples), zczseq.correlator(SMALL, [1])).data())
    direct = np.correlate(samples, burst, "full")[len(burst) - 1 :]
    sound = np.isfinite(direct)
    np.testing.assert_array_equal(np.isfinite(gains), sound)
    np.testing.assert_allclose(gains[sound], direct[sound] / np.vdot(burst, burst), atol=1e-5)


@pytest.mark.parametrize("indices", [[], [8], "3"])
def test_bad_indices_are_named(ds57, indices):
    with pytest.raises(ValueError, match="indices"):
        zczseq.correlator(ds57, indices)
