"""Exact correlation with every whole burst of a set, over a short stretch of the stream."""

import functools
import heapq
import math
import operator
from typing import NamedTuple

import numpy as np
import scipy.fft

from ... import _kernel
from ..residual import Residual
from ..template import Template

# A burst's spectrum spills this many subcarriers beyond its outer tones.
_SPILL = 3


class Peak(NamedTuple):
    """A local maximum of the correlation."""

    energy: float
    template: Template
    sequence: int
    start: float
    cfo: float


def peaks(
    residual: Residual,
    template: Template,
    starts: tuple[int, int],
    cfo: float,
    min_energy: float,
    most: int,
) -> list[Peak]:
    """Return the `most` strongest peaks in that range of starts, at the carrier offset `cfo`."""
    begin, end = starts
    samples = residual.read(begin, end + template.length)[0]
    # Few lengths, so that the filters for each are worth keeping.
    bank = _bank(template, _kernel.quick_fft_size(max(samples.size, 2 * template.length)))
    found = bank.peaks(samples, cfo, end - begin, max(min_energy, 0))
    strongest = heapq.nlargest(most, found, key=operator.itemgetter(2))
    return [Peak(energy, template, n, begin + start, cfo) for n, start, energy in strongest]


@functools.lru_cache(maxsize=32)
def _bank(template: Template, length: int) -> _kernel.Bank:
    preamble = template.preamble
    per_subcarrier = length / preamble.fft_len
    low = max(math.floor((template.bins.min() - _SPILL) * per_subcarrier), -(length // 2))
    high = min(math.ceil((template.bins.max() + _SPILL) * per_subcarrier), length // 2)
    bursts = np.array([preamble.waveform(index) for index in range(preamble.size)])
    bursts /= length * np.linalg.norm(bursts, axis=1, keepdims=True)
    return _kernel.Bank(length, low, scipy.fft.fft(bursts, length)[:, np.arange(low, high)].conj())
