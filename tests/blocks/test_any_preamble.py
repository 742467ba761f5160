# SPDX-License-Identifier: GPL-3.0-or-later
"""Custom preambles, cells and lists of designs in the blocks."""

import numpy as np
import pytest
from gnuradio import blocks, digital, fft, gr, zczseq

from tests import standard
from tests.blocks import support
from tests.link import air

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.zczseq.AmbiguousDesignWarning")


@pytest.fixture
def both():
    return [standard.pss(), standard.uneven()]


@pytest.mark.parametrize("make", standard.EACH)
def test_both_detectors_find_the_sources_bursts(make):
    preamble, top, add = make(), gr.top_block(), blocks.add_cc()
    indices = [preamble.size - 1, 0]
    source = zczseq.preamble_source(preamble, indices, count=2, period=2000, pad=(3, 0))
    top.connect(source, (add, 0))
    top.connect(support.source(support.noise(4000, 0.02)), (add, 1))
    heard = []
    for block in zczseq.detector(preamble, passthrough=False), zczseq.slot_detector(preamble, 2000):
        top.connect(add, block)
        heard.append(support.listen(top, block))
    support.run(top)
    for found in heard:
        assert [(d["index"], round(d["start"])) for d in found()] == [(indices[0], 3), (0, 2003)]


@pytest.mark.parametrize("make", [standard.pss, standard.uneven])
def test_the_mapper_chain_gives_the_waveform(make):
    preamble = make()
    tones, fft_len, cp_len = preamble.sequence_set, preamble.fft_len, preamble.cp_len
    sink = support.through(
        zczseq.sequence_source(tones, 2, count=1),
        zczseq.interlaced_mapper(tones, fft_len, preamble.first_bin, cp_len=cp_len),
        fft.fft_vcc(fft_len, False, [], True),
        digital.ofdm_cyclic_prefixer(fft_len, fft_len + cp_len),
    )
    np.testing.assert_allclose(sink.data() / np.sqrt(tones.energy), preamble.waveform(2), atol=1e-5)


def test_the_sources_count_through_a_list_at_one_scale(both):
    pss, uneven = both
    sink = support.through(zczseq.preamble_source(both, [4, 2], count=2, peak=uneven.peak))
    expected = [uneven.waveform(1), pss.waveform(2), np.zeros(uneven.burst_len - pss.burst_len)]
    np.testing.assert_allclose(sink.data(), np.concatenate(expected), atol=1e-6)
    sink = support.through(zczseq.sequence_source(both, 4, count=1))
    np.testing.assert_allclose(sink.data(), uneven.sequence_set.modulation[1], atol=1e-6)
    with pytest.raises(ValueError, match="index must be a whole number from 0 to 5"):
        zczseq.preamble_source(both, 6)


def two_packets(values):
    """The first has the block's own index, and the second index 1."""
    half = len(values) // 2
    tags = [("packet_len", 0, half), ("packet_len", half, half), ("index", half, 1)]
    return support.source(values, [support.tag(at, key, value) for key, at, value in tags])


def test_the_inserter_gives_each_packet_its_own_design(both):
    pss, uneven = both
    inserter = zczseq.preamble_inserter(both, 5, peak=uneven.peak)
    sink = support.through(two_packets(np.ones(20)), inserter)
    expected = [uneven.waveform(2), np.ones(10), pss.waveform(1), np.ones(10)]
    np.testing.assert_allclose(sink.data(), np.concatenate(expected), atol=1e-6)
    assert support.tags(sink, "packet_len") == [(0, 290), (290, 147)]


def test_the_correlator_counts_through_a_list(both):
    samples = np.concatenate([2j * both[1].waveform(1), 3 * both[0].waveform(2)])
    top, bank = gr.top_block(), zczseq.correlator(both, [4, 2])
    sinks = blocks.vector_sink_c(), blocks.vector_sink_c()
    top.connect(support.source(samples), bank)
    for port, sink in enumerate(sinks):
        top.connect((bank, port), sink)
    support.run(top)
    assert (sinks[0].data()[0], sinks[1].data()[280]) == pytest.approx((2j, 3), abs=1e-4)


def test_a_link_takes_each_packet_on_the_tones_of_its_design(both):
    values = air.qpsk(np.random.default_rng(0), 600)
    sent = support.through(two_packets(values), zczseq.interlaced_modulator(both, 5)).data()
    samples = np.pad(sent, 500) + support.noise(len(sent) + 1000, 0.003)
    top, block = gr.top_block(), zczseq.interlaced_demodulator(both, 300)
    top.connect(support.source(samples), zczseq.detector(both), block)
    heard = support.listen(top, block, "packets")
    support.run(top)
    assert [(found["preamble"], found["index"]) for found, _ in heard()] == [(1, 2), (0, 1)]
    assert air.evm_db(np.concatenate([each for _, each in heard()]), values) < -25


@pytest.mark.parametrize("make", standard.EACH)
def test_a_packet_survives_an_echo_on_every_tone(make):
    preamble, rng = make(), np.random.default_rng(1)
    sent = air.qpsk(rng, 8 * preamble.bins.size)
    channel = air.ONE_PATH._replace(delays=np.array([0, 4.3]), gains=np.array([[1, 0.4j]]))
    samples = air.through(rng, zczseq.link.modulate(sent, preamble), channel, snr_db=30)
    ((_, packet),) = air.receive(samples, preamble, len(sent), max_cfo=0)
    assert np.abs(packet.values - sent).max() < 0.25
