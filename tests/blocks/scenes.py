# SPDX-License-Identifier: GPL-3.0-or-later
"""Streams with bursts at known places, and flowgraphs that search them."""

import collections

import numpy as np
import pmt
from gnuradio import blocks, gr, zczseq
from gnuradio.zczseq.blocks.base import _pmt
from gnuradio.zczseq.blocks.base._base import Block

from tests.blocks import support

EPOCH, RATE = 1_700_000_000, 5e6


def stamp(offset, seconds, rate=RATE):
    """The tags of a USRP source, for a sample taken `seconds` after EPOCH."""
    time = _pmt.from_time(EPOCH + int(seconds), seconds % 1)
    return [support.tag(offset, "rx_time", time), support.tag(offset, "rx_rate", rate)]


def scene(preamble, bursts, *, noise=0.01, tail=3000):
    """Return samples with each (index, start[, gain]) of `bursts`; a start may be fractional."""
    bursts = [(*burst, 1)[:3] for burst in bursts]
    length = round(max(start for _, start, _ in bursts)) + preamble.burst_len + tail
    samples = support.noise(length, noise)
    for index, start, gain in bursts:
        spectrum = np.fft.fft(preamble.waveform(index)[-preamble.fft_len :])
        spectrum *= np.exp(-2j * np.pi * np.fft.fftfreq(len(spectrum)) * (start - round(start)))
        positions = np.arange(preamble.burst_len) - preamble.cp_len
        burst = np.fft.ifft(spectrum).take(positions, mode="wrap")
        samples[round(start) :][: len(burst)] += gain * burst
    return samples


def places(messages):
    return [(message["index"], round(message["start"])) for message in messages]


def detect_in_flowgraph(preamble, samples, tags=(), *, before=(), **options):
    """Return the detector block's messages, and a sink with its stream."""
    top, block, sink = gr.top_block(), zczseq.detector(preamble, **options), blocks.vector_sink_c()
    top.connect(support.source(samples, tags), *before, block, sink)
    heard = support.listen(top, block)
    support.run(top)
    assert block.error is None
    return heard(), sink


class Tap(Block):
    """A source that, like a radio, gives samples when it has some and never ends."""

    def __init__(self):
        super().__init__("tap", outputs=[np.complex64])
        self._poured = collections.deque()
        self._receive("wake", lambda block, message: None)

    def pour(self, samples):
        self._poured.append(samples)
        self.to_basic_block()._post(pmt.intern("wake"), pmt.PMT_T)

    def _work(self, inputs, outputs):
        if not self._poured:
            return 0
        samples = self._poured.popleft()
        count = min(len(samples), len(outputs[0]))
        outputs[0][:count] = samples[:count]
        if count < len(samples):
            self._poured.appendleft(samples[count:])
        return count
