"""A bank of stock `corr_est_cc` blocks, in the form of `zczseq.detect`."""

from collections.abc import Sequence

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, zczseq
from numpy.typing import NDArray

# The default of 0.9 tags noise every few samples.
THRESHOLD = 0.999_999
_DYNAMIC = digital.THRESHOLD_DYNAMIC


def detect(
    samples: NDArray[np.complex64], preambles: Sequence[zczseq.Preamble], **_: float
) -> list[zczseq.Detection]:
    """Return one detection for each `corr_start` tag.

    The blocks are in the mode that follows the input level, at a very strict threshold; the
    absolute mode would need tuning for each scene. They know no offset and no false-alarm rate.
    """
    top, sinks = gr.top_block(), {}
    # Each block delays by its burst, and needs whole transforms behind that.
    source = blocks.vector_source_c(np.pad(samples, (0, 4 * max(p.burst_len for p in preambles))))
    for position, preamble in enumerate(preambles):
        for index in range(preamble.size):
            stock = digital.corr_est_cc(preamble.waveform(index), 1, 0, THRESHOLD, _DYNAMIC)
            sinks[position, index] = blocks.vector_sink_c()
            top.connect(source, stock, sinks[position, index])
    top.run()
    return [
        zczseq.Detection(index, position, start, cfo=0, gain=0, snr_db=0, score=0)
        for (position, index), sink in sinks.items()
        for tag in sink.tags()
        if pmt.symbol_to_string(tag.key) == "corr_start"
        and (start := tag.offset + 1 - preambles[position].burst_len) < samples.size
    ]
