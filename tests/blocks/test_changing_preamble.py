# SPDX-License-Identifier: GPL-3.0-or-later
"""`set_preamble`, while a flowgraph runs."""

import dataclasses

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, zczseq

from tests.blocks import support
from tests.blocks.scenes import Tap, places, scene
from tests.link import air

OLD, NEW = zczseq.preset("ds57"), zczseq.preset("ds133")
PERIOD = 100_000


def padded(preamble, index):
    samples = scene(preamble, [(index, 10)])
    return np.append(samples, support.noise(PERIOD - len(samples), 0.01))


@pytest.mark.parametrize("slotted", [False, True])
def test_a_detector_keeps_its_positions_and_its_count(slotted):
    top, tap = gr.top_block(), Tap()
    block = zczseq.slot_detector(OLD, PERIOD, false_alarm=1e-9) if slotted else zczseq.detector(OLD)
    sinks = [] if slotted else [blocks.vector_sink_c()]
    top.connect(tap, block, *sinks)
    heard = support.listen(top, block)
    with support.running(top):
        for count, (preamble, index) in enumerate([(OLD, 2), (NEW, 11), (OLD, 7)], 1):
            block.set_preamble(preamble)
            tap.pour(padded(preamble, index))
            support.wait_until(lambda count=count: block._inner._examined == count * PERIOD)
        support.wait_until(lambda: len(heard()) == 3)
    assert places(heard()) == [(2, 10), (11, PERIOD + 10), (7, 2 * PERIOD + 10)]
    assert (block.count, block.error) == (3, None)
    for sink in sinks:
        assert [at for at, _ in support.tags(sink, "zcz_start")][:2] == [10, PERIOD + 10]


def test_a_whole_link_changes_over():
    values, top = air.qpsk(np.random.default_rng(0), 200), gr.top_block()
    to_stream = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_len")
    chain = (
        zczseq.interlaced_modulator(OLD),
        zczseq.detector(OLD),
        zczseq.interlaced_demodulator(OLD, 200),
    )
    top.connect(to_stream, *chain)
    heard = support.listen(top, chain[-1], "packets")
    with support.running(top):
        for count, preamble in enumerate([OLD, NEW], 1):
            for block in chain:
                block.set_preamble(preamble)
            support.post(to_stream, "pdus", pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(200, values)))
            support.wait_until(lambda count=count: len(heard()) == count)
    assert [about["frequency_response"][0].size for about, _ in heard()] == [128, NEW.bins.size]
    assert max(air.evm_db(got, values) for _, got in heard()) < -40


def test_the_senders_and_the_correlator_take_the_new_samples():
    def output(block, *before):
        block.set_preamble(NEW)
        return np.array(support.through(*before, block).data())

    burst = 0.7 * NEW.waveform(3) / NEW.peak
    packet = support.source([1], [support.tag(0, "packet_len", 1)])
    for got, expected in [
        (output(zczseq.preamble_source(OLD, 3, count=2)), np.tile(burst, 2)),
        (output(zczseq.preamble_inserter(OLD, 3), packet), np.append(burst, 1)),
        (
            output(zczseq.sequence_source(OLD.sequence_set, 3, count=1)),
            NEW.sequence_set.modulation[3],
        ),
        (output(zczseq.correlator(OLD, 3), support.source(NEW.waveform(3)))[:1], [1]),
    ]:
        np.testing.assert_allclose(got, expected, atol=1e-5)


def test_the_mapper_moves_to_another_interlace():
    first, second = (zczseq.preset(f"nru15-{n}") for n in (0, 1))
    mapper = zczseq.interlaced_mapper(first.interlace, first.fft_len, first.first_bin)
    mapper.set_preamble(second)
    sink = support.through(support.source(np.ones(first.bins.size)), mapper, vlen=first.fft_len)
    assert (np.flatnonzero(sink.data()) - first.fft_len // 2).tolist() == second.bins.tolist()


@pytest.mark.parametrize(
    ("make", "preamble", "named"),
    [
        (lambda: zczseq.preamble_source(NEW, 11), OLD, "index"),
        (lambda: zczseq.preamble_source(OLD, period=2000), NEW, "period"),
        (lambda: zczseq.interlaced_modulator(NEW, 11), OLD, "index"),
        (lambda: zczseq.interlaced_mapper(OLD.interlace, OLD.fft_len), NEW, "fft_len"),
        (lambda: zczseq.correlator(OLD), NEW, "indices"),
        (lambda: zczseq.slot_detector(OLD, 2000), NEW, "period"),
        (lambda: zczseq.detector(NEW, indices=11), OLD, "indices"),
        (lambda: zczseq.detector(OLD), dataclasses.replace(OLD, repeats=16), "too long"),
        (lambda: zczseq.detector(OLD), "ds57", "preamble"),
    ],
)
def test_a_preamble_that_does_not_fit_is_refused(make, preamble, named):
    with pytest.raises(ValueError, match=named):
        make().set_preamble(preamble)


def test_following_logs_a_refusal_and_takes_the_rest(capfd):
    source = zczseq.preamble_source(NEW, 11, count=1)
    source.follow({"preamble": OLD, "index": 11, "peak": NEW.peak})
    np.testing.assert_allclose(support.through(source).data(), NEW.waveform(11), atol=1e-5)
    assert "its preamble stays as it was: index must be" in "".join(capfd.readouterr())
