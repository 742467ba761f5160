# SPDX-License-Identifier: GPL-3.0-or-later
"""A block's input, cut at each tag that changes its time or its rate."""

import collections
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _pmt
from ._base import Block, Buffers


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
