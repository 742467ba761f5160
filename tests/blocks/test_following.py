# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks that follow a detector's tags: ours, and the stock demultiplexer."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, pdu, zczseq

from tests.blocks import support
from tests.blocks.scenes import RATE, scene, stamp

STARTS, OFFSETS = (1000, 7000, 13_000), (900.0, -400.0, 0.0)


def with_offsets(preamble):
    """Bursts, each with an offset and a gain of its own, and a steady payload behind it."""
    clean, samples = np.zeros((2, 20_000), complex)
    for index, (start, cfo) in enumerate(zip(STARTS, OFFSETS, strict=True)):
        packet = np.append(preamble.waveform(index), np.ones(500))
        clean[start : start + len(packet)] = packet
        turns = np.exp(2j * np.pi * cfo / 1e6 * np.arange(len(packet)))
        samples[start : start + len(packet)] = 0.5j**index * packet * turns
    return clean, samples + support.noise(len(samples), 1e-3)


@pytest.mark.parametrize("max_noutput_items", [333, 10**7])
@pytest.mark.parametrize("correctors", [[False], [True], [False, True, True]])
def test_the_corrector_removes_each_offset_and_keeps_the_tags_true(
    ds57, correctors, max_noutput_items
):
    clean, samples = with_offsets(ds57)
    sink = support.through(
        support.source(samples, [support.tag(7000, "note", 1)]),
        zczseq.detector(ds57, samp_rate=1e6, max_cfo=1e3, stock_tags=True),
        *(zczseq.cfo_corrector(unit_gain=each) for each in correctors),
        max_noutput_items=max_noutput_items,
    )
    out = np.array(sink.data())
    assert (len(out), support.tags(sink, "note")) == (len(samples), [(7000, 1)])
    for index, start in enumerate(STARTS):
        gain = 1 if correctors[-1] else 0.5j**index
        np.testing.assert_allclose(out[start:][:2400], gain * clean[start:][:2400], atol=0.03)
        (_, phase), (_, scale) = (
            support.tags(sink, key)[index] for key in ("phase_est", "amp_est")
        )
        assert np.exp(1j * phase) / scale == pytest.approx(gain, abs=0.01)
        for key in "zcz_start", "zcz_payload":
            about = support.tags(sink, key)[index][1]
            assert (
                about["cfo"]
                == pytest.approx(about["cfo_removed"])
                == pytest.approx(OFFSETS[index], abs=1)
            )


def pdus_of(preamble, samples, tags=(), **options):
    top, block = gr.top_block(), zczseq.burst_to_pdu(**options)
    top.connect(support.source(samples, tags), zczseq.detector(preamble), block)
    heard = support.listen(top, block, "pdus")
    support.run(top, 5000)
    assert block.error is None
    return heard(), block


@pytest.mark.parametrize(
    ("options", "first", "count"),
    [
        ({}, 0, 1952),
        ({"length": 9000, "before": 1500}, -1500, 10_500),
        ({"length": 100, "payload": True}, 1952, 100),
    ],
)
def test_each_burst_becomes_a_pdu_even_if_they_overlap(ds57, options, first, count):
    samples = scene(ds57, [(4, 1000.4), (2, 4000)], tail=8000)
    heard, _ = pdus_of(ds57, samples, **options)
    assert [about["index"] for about, _ in heard] == [4, 2]
    for (_, got), start in zip(heard, (1000, 4000), strict=True):
        np.testing.assert_array_equal(got, np.pad(samples, 500)[500 + start + first :][:count])


def test_a_burst_that_is_cut_is_dropped_and_counted(ds57):
    samples = scene(ds57, [(n, 6000 * n) for n in range(4)], tail=100)[50:]
    heard, block = pdus_of(ds57, samples, stamp(0, 0) + stamp(8500, 9000 / RATE), length=3000)
    assert ([about["index"] for about, _ in heard], block.dropped) == ([2], 3)


def test_the_stock_pdu_blocks_take_the_bursts(ds57):
    top, block = gr.top_block(), zczseq.burst_to_pdu()
    chosen = pdu.pdu_filter(pmt.intern("index"), pmt.from_long(2))
    top.connect(support.source(scene(ds57, [(4, 1000), (2, 4000)])), zczseq.detector(ds57), block)
    top.msg_connect(block, "pdus", chosen, "pdus")
    heard = support.listen(top, chosen, "pdus")
    support.run(top)
    assert [round(about["start"]) for about, _ in heard()] == [4000]


@pytest.mark.parametrize("block", ["burst_to_pdu", "cfo_corrector"])
def test_a_tag_that_no_detector_wrote_is_named_and_ignored(block, capfd):
    top, follower = gr.top_block(), getattr(zczseq, block)()
    values = [True, {"index": 1, "start": 2.0}, {"index": "x", "start": "y"}]
    tags = [support.tag(n, "zcz_start", value) for n, value in enumerate(values)]
    sinks = [blocks.null_sink(gr.sizeof_gr_complex)] * (block == "cfo_corrector")
    top.connect(support.source(np.ones(9), tags), follower, *sinks)
    support.run(top)
    assert follower.error is None
    assert "ignoring a tag zcz_start" in "".join(capfd.readouterr())


@pytest.mark.parametrize("gap", [0, 700])
def test_the_demultiplexers_header_gets_its_own_detection(ds57, gap):
    period = ds57.burst_len + 40 + gap
    samples = scene(ds57, [(n, 100 + n * period) for n in range(4)])
    demux = digital.header_payload_demux(
        8, 1, 0, "len", "zcz_payload", False, gr.sizeof_gr_complex, "", 1, ["zcz_start"]
    )
    top, headers = gr.top_block(), blocks.vector_sink_c()
    top.connect(support.source(samples), zczseq.detector(ds57, stock_tags=True), demux, headers)
    top.connect((demux, 1), blocks.null_sink(gr.sizeof_gr_complex))
    with support.running(top):
        for count in range(1, 5):
            support.wait_until(lambda count=count: len(headers.data()) == 8 * count)
            support.post(demux, "header_data", pmt.from_long(32))
    assert [(at, d["index"]) for at, d in support.tags(headers, "zcz_start")] == [
        (8 * n, n) for n in range(4)
    ]


@pytest.mark.parametrize("start_tag", [True, False])
def test_a_short_tag_tells_who_sent(ds57, start_tag):
    detector = zczseq.detector(ds57, index_tag=True, start_tag=start_tag)
    sink = support.through(support.source(scene(ds57, [(4, 1000), (2, 4000)])), detector)
    assert support.tags(sink, "zcz_index") == [(1000, 4), (4000, 2)]
    assert len(support.tags(sink, "zcz_start")) == 2 * start_tag


def test_a_detector_that_writes_only_short_tags_is_named(ds57, capfd):
    top, detector = gr.top_block(), zczseq.detector(ds57, index_tag=True, start_tag=False)
    top.connect(support.source(scene(ds57, [(4, 1000)])), detector, zczseq.burst_to_pdu())
    support.run(top)
    assert "turn its start_tag" in "".join(capfd.readouterr())
