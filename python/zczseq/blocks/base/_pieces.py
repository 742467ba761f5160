"""A block's input as its tags divide it: at each time stamp, and into packets."""

import collections
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from . import _pmt
from ._base import Block, Buffers

# The latest packet's length is looked for among so many tags, and may be off by so many samples.
_LAST_TAGS, _TAG_ERROR = 32, 8


def pieces(
    block: Block, inputs: Buffers, first: int, keys: Iterable[str] = ()
) -> Iterator[tuple[NDArray[Any], dict[str, _pmt.Pmt]]]:
    """Yield the samples from offset `first` on, cut at `rx_time`, `rx_rate` and the other `keys`.

    Each piece comes with the tags of its first sample, as the first input has them. With several
    inputs it is inputs × samples; with one, it is a view of the buffer.
    """
    count = len(inputs[0])
    tags: dict[int, dict[str, _pmt.Pmt]] = collections.defaultdict(dict)
    for key in "rx_time", "rx_rate", *keys:
        for tag in block.get_tags_in_range(0, first, first + count, _pmt.interned(key)):
            tags[tag.offset - first][key] = tag.value
    for begin, end in itertools.pairwise(sorted({0, *tags, count})):
        rows = [samples[begin:end] for samples in inputs]
        yield np.stack(rows) if len(rows) > 1 else rows[0], tags[begin]


class PacketEnds:
    """Follows where the latest packet ends, by its length tag or `tx_eob`."""

    def __init__(self) -> None:
        self._packet_end, self._end = -math.inf, 0

    def note(self, block: Block, first: int, end: int) -> None:
        """Take the tags of the next samples."""
        self._end = end
        for tag in reversed(block.get_tags_in_range(0, first, end)[-_LAST_TAGS:]):
            if (key := str(tag.key)) == "tx_eob":
                self._packet_end = tag.offset + 1
                return
            if "len" in key and pmt.is_integer(tag.value):
                self._packet_end = tag.offset + pmt.to_long(tag.value)
                return

    def has_just_ended(self, burst_len: int) -> bool:
        """Whether the samples so far end with that packet."""
        # Filters keep some of it. With half a burst here, the detector knows to wait for the rest.
        return -_TAG_ERROR <= self._packet_end - self._end <= burst_len / 2
