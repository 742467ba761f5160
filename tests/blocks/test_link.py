# SPDX-License-Identifier: GPL-3.0-or-later
"""The modulator and the demodulator in flowgraphs."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, pdu, zczseq

from tests.blocks import support
from tests.blocks.scenes import RATE, stamp
from tests.link import air

COUNT = 600  # values in a packet: five symbols of ds57


def packets(number, count=COUNT):
    return air.qpsk(np.random.default_rng(1), number * count).reshape(number, count)


def tagged(values, *more):
    lengths = [
        support.tag(n * values.shape[1], "packet_len", values.shape[1]) for n in range(len(values))
    ]
    return support.source(values, [*lengths, *more])


def on_air(preamble, values, gap=1000):
    bursts = [zczseq.link.modulate(each, preamble, n) for n, each in enumerate(values)]
    samples = np.pad(bursts, ((0, 0), (gap, 0))).ravel()
    return samples + support.noise(samples.size, 0.01)


def demodulate(preamble, *before, count=COUNT, after=(), **options):
    top, block = gr.top_block(), zczseq.interlaced_demodulator(preamble, count)
    top.connect(*before, zczseq.detector(preamble, **options), *after, block)
    heard = support.listen(top, block, "packets")
    support.run(top)
    assert block.error is None
    return heard(), block


@pytest.mark.parametrize("max_noutput_items", [97, 10**7])
def test_the_modulator_sends_the_arrays_samples_and_moves_the_tags(ds57, max_noutput_items):
    values = packets(3)
    more = [("tx_time", 0, (5, 0.5)), ("index", COUNT, 6), ("note", 250, 1), ("tx_eob", 599, True)]
    sink = support.through(
        tagged(values, *(support.tag(at, key, value) for key, at, value in more)),
        zczseq.interlaced_modulator(ds57, 2, peak=0.5),
        max_noutput_items=max_noutput_items,
    )
    expected = [
        zczseq.link.modulate(v, ds57, n, peak=0.5) for v, n in zip(values, (2, 6, 2), strict=True)
    ]
    np.testing.assert_allclose(sink.data(), np.concatenate(expected), atol=1e-6)
    length = 6 * ds57.burst_len
    assert support.tags(sink, "packet_len") == [(n * length, length) for n in range(3)]
    places = [support.tags(sink, key)[0][0] for key, _, _ in more]
    assert places == [0, length, 3 * ds57.burst_len, length - 1]


def test_the_modulator_names_bad_input_and_goes_on(ds57, capfd):
    values = np.concatenate([np.ones(50), [np.nan, 1], np.full(120, 9), np.ones(2 * 10**6), [1]])
    lengths = [(50, 2), (52, 120), (172, 2 * 10**6), (len(values) - 1, 1)]
    tags = [support.tag(at, "packet_len", n) for at, n in lengths] + [support.tag(50, "index", 99)]
    sink = support.through(support.source(values, tags), zczseq.interlaced_modulator(ds57))
    assert len(sink.data()) == 3 * 2 * ds57.burst_len
    assert np.abs(sink.data()).max() <= 0.7
    said = "".join(capfd.readouterr())
    for words in "no packet_len tag", "NaN", "mean power of 81", "too long", "got 99":
        assert words in said


@pytest.mark.parametrize("count", [1, 2560, 40_000], ids=["one", "usual", "longer than any buffer"])
def test_packets_back_to_back_come_through_a_stock_channel(ds57, count):
    values = packets(4, count)
    taps = [0] * 10 + [0.8] + [0] * 6 + [0.3j] + [0] * 30 + [-0.2]
    heard, block = demodulate(
        ds57,
        tagged(values, *(support.tag(n * count, "index", 7 - n) for n in range(4))),
        zczseq.interlaced_modulator(ds57),
        channels.channel_model(0.02, 2.3 / ds57.fft_len, 1 - 20e-6, taps),
        count=count,
        samp_rate=1e6,
        max_cfo=2000,
    )
    assert [about["index"] for about, _ in heard] == [7, 6, 5, 4]
    assert block.status() == "4 received, 0 dropped"
    for (about, got), sent in zip(heard, values, strict=True):
        assert air.evm_db(got, sent) < -20
        assert about["cfo"] == pytest.approx(2.3e6 / ds57.fft_len, abs=5)
        assert count == 1 or abs(about["clock_ppm"]) == pytest.approx(20, abs=2)


@pytest.mark.parametrize("between", ["delay", "corrector", "corrector of gain"])
def test_blocks_may_stand_between_the_detector_and_the_demodulator(ds57, between):
    values = packets(2)
    samples = np.pad(on_air(ds57, values), (0, 500))
    samples = 0.3j * samples * np.exp(2j * np.pi * 900 / 1e6 * np.arange(samples.size))
    block = {
        "delay": lambda: blocks.delay(gr.sizeof_gr_complex, 300),
        "corrector": zczseq.cfo_corrector,
        "corrector of gain": lambda: zczseq.cfo_corrector(unit_gain=True),
    }[between]()
    heard, _ = demodulate(ds57, support.source(samples), after=[block], samp_rate=1e6, max_cfo=1e3)
    assert air.evm_db(np.array([got for _, got in heard]), values) < -30


@pytest.mark.parametrize(
    ("first", "lost", "is_stamped"),
    [(1000, 300, True), (6000, 4, True), (11_000, 100, True), (4000, 700, False)],
    ids=["in the preamble", "in the data", "in the last symbol", "with no stamp"],
)
def test_a_packet_cut_by_an_overflow_is_dropped_and_counted(ds57, first, lost, is_stamped):
    values = packets(3)
    samples = on_air(ds57, values)
    at = len(samples) // 3 + 1000 + first
    stamps = stamp(0, 0) + stamp(5000, 5000 / RATE) + is_stamped * stamp(at, (at + lost) / RATE)
    heard, block = demodulate(
        ds57, support.source(np.delete(samples, slice(at, at + lost)), stamps)
    )
    assert ([about["index"] for about, _ in heard], block.dropped) == ([0, 2], 1)
    assert air.evm_db(heard[1][1], values[2]) < -30


def test_a_packet_cut_by_the_streams_end_is_dropped_and_counted(ds57):
    heard, block = demodulate(ds57, support.source(on_air(ds57, packets(2))[:-500]))
    assert ([about["index"] for about, _ in heard], block.dropped) == ([0], 1)


def test_two_links_share_one_detector():
    preambles = [zczseq.preset(f"nru15-{n}") for n in (0, 1)]
    values = packets(4).reshape(2, 2, -1)
    top, detector = gr.top_block(), zczseq.detector(preambles)
    top.connect(support.source(sum(map(on_air, preambles, values))), detector)
    inboxes = []
    for preamble in preambles:
        top.connect(detector, block := zczseq.interlaced_demodulator(preamble, COUNT))
        inboxes.append(support.listen(top, block, "packets"))
    support.run(top)
    for heard, sent in zip(inboxes, values, strict=True):
        assert air.evm_db(np.array([got for _, got in heard()]), sent) < -25


def test_a_demodulator_with_another_design_says_so(ds57, capfd):
    top, block = gr.top_block(), zczseq.interlaced_demodulator(zczseq.preset("ds133"), COUNT)
    top.connect(support.source(on_air(ds57, packets(8))), zczseq.detector(ds57), block)
    support.run(top)
    assert block.count == 0
    assert "another design" in "".join(capfd.readouterr())


def test_two_antennas_are_combined(ds57):
    values = packets(1, 2400)
    top, detector = gr.top_block(), zczseq.detector(ds57, antennas=2)
    block = zczseq.interlaced_demodulator(ds57, 2400, antennas=2)
    for port, gain in enumerate([1, -1j]):
        samples = gain * on_air(ds57, values)
        samples += support.noise(samples.size, 0.2, seed=port + 1)
        top.connect(
            support.source(samples),
            (detector, port),
        )
        top.connect((detector, port), (block, port))
    heard = support.listen(top, block, "packets")
    support.run(top)
    assert air.evm_db(heard()[0][1], values[0]) == pytest.approx(-11.5 - 3, abs=0.5)


@pytest.mark.parametrize("sender", ["interlaced_modulator", "preamble_inserter"])
def test_a_pdus_index_names_the_sender_and_each_pdu_is_found_at_once(ds57, sender):
    top, to_stream = gr.top_block(), pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    detector = zczseq.detector(ds57, passthrough=False)
    top.connect(to_stream, getattr(zczseq, sender)(ds57, 1), detector)
    heard, values = support.listen(top, detector), pmt.init_c32vector(COUNT, 0.2 * packets(1)[0])
    with support.running(top):
        for sent, about in enumerate([{"index": 5}, {"other": 2}, {"index": 0}], 1):
            support.post(to_stream, "pdus", pmt.cons(pmt.to_pmt(about), values))
            support.wait_until(lambda sent=sent: len(heard()) == sent)
    assert [found["index"] for found in heard()] == [5, 1, 0]
