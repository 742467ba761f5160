# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector block late in a long run, where offsets no longer fit 32 bits."""

import itertools

import numpy as np
import pytest
from gnuradio import blocks, gr, zczseq
from gnuradio.zczseq.blocks.base._base import WORK_DONE, Block
from gnuradio.zczseq.detection.feed import Feed

from tests.blocks import support
from tests.blocks.scenes import EPOCH, RATE, scene, stamp

STEP = 2**15  # fits every buffer of the flowgraph below
SKIPPED = 2**32 - STEP


class Source(Block):
    """Sends the samples and tags at once. Stock sources count tag offsets by themselves."""

    def __init__(self, samples, tags):
        super().__init__("source", outputs=[np.complex64])
        self.set_output_multiple(len(samples))
        self._samples, self._tags = samples, tags

    def _work(self, inputs, outputs):
        if self.nitems_written(0) > SKIPPED:
            return WORK_DONE
        for tag in self._tags:
            self.add_item_tag(0, tag)
        outputs[0][: len(self._samples)] = self._samples
        return len(self._samples)


def skip_ahead(source, block, sink):
    """Have the run begin at `SKIPPED`: to stream that far would take a minute."""
    inner, start = block._inner, block._inner._start

    def start_late():  # no block works until all have started
        start()
        chain = [each.detail() for each in (source, *inner.feeders, inner, sink)]
        for writer, reader in itertools.pairwise(chain):
            for _ in range(SKIPPED // STEP):
                writer.produce_each(STEP)
                reader.consume_each(STEP)
        inner._examined = inner._free = SKIPPED
        detecting = block._detecting
        far = zczseq.StreamDetector(
            detecting.feed.preambles, **detecting.options, first_sample=SKIPPED
        )
        detecting.feed = Feed(far)

    inner._start = start_late


def test_starts_tags_and_times_stay_exact(ds57):
    starts = [1000.25, STEP - 500, STEP + 9000.25]  # before, across and after 2**32
    samples = scene(ds57, list(enumerate(starts)), tail=5000)
    source = Source(samples, stamp(SKIPPED, 0) + stamp(2**32 + 5000, 7))
    top, block, sink = gr.top_block(), zczseq.detector(ds57), blocks.vector_sink_c()
    top.connect(source, block, sink)
    heard = support.listen(top, block)
    skip_ahead(source, block, sink)
    support.run(top)

    np.testing.assert_array_equal(sink.data(), samples)
    assert [burst["start"] - SKIPPED for burst in heard()] == pytest.approx(starts, abs=0.01)
    offsets = [SKIPPED + round(start) for start in starts]
    expected = list(zip(offsets, heard(), strict=True))
    np.testing.assert_equal(support.tags(sink, "zcz_start"), expected)
    assert [offset for offset, _ in support.tags(sink, "rx_time")] == [SKIPPED, 2**32 + 5000]
    assert heard()[2]["time"] == (EPOCH + 7, pytest.approx(4000.25 / RATE, abs=0.01 / RATE))
