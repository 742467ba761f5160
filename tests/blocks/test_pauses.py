# SPDX-License-Identifier: GPL-3.0-or-later
"""A sender that waits for messages must not leave its bursts inside the detector."""

import pmt
import pytest
from gnuradio import blocks, channels, filter, gr, zczseq

from tests.blocks import support
from tests.blocks.scenes import places, scene

INDICES = [3, 3, 5, 0]


def triggered(preamble, *between, lag=0, pad=(0, 0), finder=None, after=()):
    """Trigger each burst once the one `lag` before it has been found."""
    top, source = gr.top_block(), zczseq.preamble_source(preamble, mode="message", pad=pad)
    finder = finder or zczseq.detector(preamble, passthrough=bool(after))
    top.connect(source, *between, finder, *after)
    heard = support.listen(top, finder)
    with support.running(top):
        for sent, index in enumerate(INDICES, 1):
            support.post(source, "trigger", pmt.from_long(index))
            support.wait_until(lambda sent=sent: len(heard()) >= sent - lag)
        if after:
            support.wait_until(lambda: after[-1].count == len(INDICES))
    assert finder.error is None
    return heard()


@pytest.mark.parametrize("pad", [(0, 0), (100, 300)])
@pytest.mark.parametrize("has_output", [False, True])
def test_one_trigger_gives_one_detection(ds57, pad, has_output):
    found = triggered(ds57, pad=pad, after=[zczseq.burst_to_pdu()] * has_output)
    period = ds57.burst_len + sum(pad)
    assert places(found) == [(index, pad[0] + n * period) for n, index in enumerate(INDICES)]
    assert not any(each["truncated"] or each["ambiguous"] for each in found)


def test_also_through_a_channel_that_keeps_the_last_samples(ds57):
    found = triggered(ds57, channels.channel_model(0.1, taps=[0, 0, 0, 1]))
    assert places(found) == [(index, n * ds57.burst_len) for n, index in enumerate(INDICES)]
    assert not any(each["truncated"] or each["ambiguous"] for each in found)


def test_a_burst_that_is_partly_in_a_long_filter_waits_for_its_end(ds57):
    found = triggered(ds57, filter.fir_filter_ccc(1, [0] * 300 + [1]), lag=1)[:3]
    assert places(found) == [
        (index, 300 + n * ds57.burst_len) for n, index in enumerate(INDICES[:3])
    ]
    assert not any(each["truncated"] or each["ambiguous"] for each in found)


@pytest.mark.parametrize(
    "between",
    [
        lambda: [blocks.tag_gate(gr.sizeof_gr_complex)],
        lambda: [filter.fft_filter_ccc(1, [1] + [0] * 100)],
        lambda: [filter.rational_resampler_ccc(2, 1), filter.rational_resampler_ccc(1, 2)],
    ],
    ids=["no tags", "a filter that works in blocks", "resamplers"],
)
def test_zeros_push_each_burst_through_any_blocks(ds57, between):
    assert [each["index"] for each in triggered(ds57, *between(), pad=(0, 500))] == INDICES


def test_the_slot_detector_answers_each_trigger_too(ds57):
    finder = zczseq.slot_detector(ds57, None, slot_tag="packet_len", false_alarm=1e-9)
    assert [each["index"] for each in triggered(ds57, finder=finder)] == INDICES


@pytest.mark.parametrize("pause", [500, 1010, 1500, 2952, 3000, 3510, 4200, 4700, 5440, 9000])
def test_draining_anywhere_loses_nothing(ds57, pause):
    samples = scene(ds57, [(1, 1000), (6, 3500.5, 0.5)], noise=0.1)
    detector = zczseq.StreamDetector(ds57)
    early = detector.process(samples[:pause]) + detector.drain()
    assert len(early) == (pause >= 2952) + (pause >= 5440)
    found = early + detector.process(samples[pause:]) + detector.flush()
    assert [(each.index, each.start, each.truncated) for each in found] == [
        (1, pytest.approx(1000, abs=0.05), False),
        (6, pytest.approx(3500.5, abs=0.05), False),
    ]
