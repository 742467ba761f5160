# SPDX-License-Identifier: GPL-3.0-or-later
"""A bank of stock `corr_est_cc` blocks, in the form of `zczseq.detect`."""

import heapq
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
import scipy.signal
from gnuradio import blocks, digital, gr, zczseq
from numpy.typing import NDArray

# The default of 0.9 tags noise every few samples.
_STRICT = 0.999_999
# The tuned threshold lies no further below the highest peak than this.
_LOWEST = 0.02


def detect(
    samples: NDArray[np.complex64], preambles: Sequence[zczseq.Preamble], **_: float
) -> list[zczseq.Detection]:
    """Return one detection for each tag, in the mode that follows the input level untuned.

    The blocks know no offset and no false-alarm rate.
    """
    return _tags(samples, preambles, _STRICT, digital.THRESHOLD_DYNAMIC)


def detect_tuned(
    count: int, samples: NDArray[np.complex64], preambles: Sequence[zczseq.Preamble], **_: float
) -> list[zczseq.Detection]:
    """The same with an absolute threshold, set in hindsight so that it gives `count` events."""
    bursts = (p.waveform(index) for p in preambles for index in range(p.size))
    peak = max(
        np.abs(scipy.signal.correlate(samples, b)).max() / np.vdot(b, b).real for b in bursts
    )
    found = _tags(samples / peak, preambles, _LOWEST, digital.THRESHOLD_ABSOLUTE) if count else []
    return heapq.nlargest(count, found, key=lambda each: each.score)


def _tags(
    samples: NDArray[np.complex64],
    preambles: Sequence[zczseq.Preamble],
    threshold: float,
    mode: Any,
) -> list[zczseq.Detection]:
    top, sinks = gr.top_block(), {}
    # Each block delays by its burst, and needs whole transforms behind that.
    source = blocks.vector_source_c(np.pad(samples, (0, 4 * max(p.burst_len for p in preambles))))
    for position, preamble in enumerate(preambles):
        for index in range(preamble.size):
            stock = digital.corr_est_cc(preamble.waveform(index), 1, 0, threshold, mode)
            sinks[position, index] = blocks.vector_sink_c()
            top.connect(source, stock, sinks[position, index])
    top.run()
    return [
        zczseq.Detection(index, position, start, 0, 0, 0, score=pmt.to_double(tag.value))
        for (position, index), sink in sinks.items()
        for tag in sink.tags()
        if pmt.symbol_to_string(tag.key) == "corr_start"
        and (start := tag.offset + 1 - preambles[position].burst_len) < samples.size
    ]
