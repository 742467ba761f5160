# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector's tag, as the blocks further on read it.

They need a little more than the detection: its sample rate and its preamble. A tag's source names
those, after the detector's alias, so that the blocks need no settings that could disagree.
"""

import functools
import math
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pmt

from ...sets import SequenceSet
from ...waveform import Preamble
from ..base._fields import Fields
from ..base._pmt import Pmt

START_TAG = pmt.intern("zcz_start")
NO_START_TAGS = "the detector writes no zcz_start tags; turn its start_tag (Detection Tag) on"


def lacks_start_tags(tags: Iterable[Any]) -> bool:
    """Whether these tags mark bursts, but without the one that the blocks here read."""
    keys = {str(tag.key) for tag in tags}
    return "zcz_start" not in keys and bool(keys & {"zcz_index", "corr_start"})


class Source(NamedTuple):
    """The search that found a burst."""

    samp_rate: float
    burst_len: int
    design: int

    def symbol(self, alias: str) -> Pmt:
        """Return the tags' `srcid`."""
        return pmt.intern(" ".join([alias, *(f"{k}={v!r}" for k, v in self._asdict().items())]))


@functools.lru_cache(maxsize=64)
def _source(text: str) -> Source:
    try:
        rate, length, design = (word.partition("=")[2] for word in text.split()[-3:])
        return Source(float(rate), int(length), int(design))
    except ValueError:
        raise ValueError("it does not come from a detector, or has lost its source") from None


@functools.lru_cache(maxsize=64)
def design_number(preamble: Preamble) -> int:
    """Return a number that is the same for preambles with the same samples."""
    layout = np.array([preamble.fft_len, preamble.cp_len, preamble.repeats, *preamble.bins], "<i8")
    layout[2] += preamble.rolloff << 32
    sequences = preamble.sequence_set
    if isinstance(sequences, SequenceSet):
        values = np.concatenate([sequences.long, sequences.short.ravel()]).view(float)
    else:
        values = sequences.modulation.ravel().view(float)
    return zlib.crc32(layout.tobytes() + np.rint(1000 * values).astype("<i8").tobytes())


class TaggedBurst(Fields):
    """The detection in a `zcz_start` or `zcz_payload` tag."""

    def __init__(self, tag: Any) -> None:
        super().__init__(tag.value)
        self.source, self._offset = _source(str(tag.srcid)), int(tag.offset)

    @property
    def start(self) -> float:
        """The start in this stream. Blocks between may have moved the samples, with the tag."""
        start: float = self.get("start")
        # A burst whose head was lost is tagged on the first sample that it has.
        if self.get("truncated") and 0 < self._offset - start < self.source.burst_len:
            return start
        return self._offset + start - round(start)

    @property
    def cfo(self) -> float:
        """The offset that the samples still have, in radians per sample."""
        left = self.get("cfo", 0.0) - self.get("cfo_removed", 0.0)
        return float(math.tau * left / self.source.samp_rate)
