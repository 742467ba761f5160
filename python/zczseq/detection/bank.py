"""Exact correlation with every whole burst of a set, over a short stretch of the stream."""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .. import _kernel
from .residual import Residual
from .template import Samples, Template

# Outputs per peak width. A parabola through three of them finds a peak's height to 0.2 dB.
_OVERSAMPLING = 1.9
# A burst's spectrum spills this many subcarriers beyond its outer tones.
_SPILL = 3


class Peak(NamedTuple):
    """A local maximum of the correlation."""

    energy: float
    sequence: int
    start: float


def peaks(
    residual: Residual, template: Template, begin: int, end: int, cfo: float, min_energy: float
) -> list[Peak]:
    """Return the peaks that start from `begin` up to `end`, strongest first."""
    count = end - begin + template.length
    size = _transform_len(max(count, 3 * template.length))
    band, filters = _matched_filters(template, size)
    samples = _kernel.derotate_present(residual.read(begin, begin + count)[0], cfo)
    outputs = _transform_len(math.ceil(_OVERSAMPLING * band.size))
    spectra = filters * scipy.fft.fft(samples, size)[band]
    step = size / outputs
    correlations = scipy.fft.ifft(spectra, outputs, norm="forward")[:, : int((end - begin) / step)]
    return sorted(
        (
            Peak(height**2, sequence, begin + place * step)
            for sequence, place, height in _local_maxima(np.abs(correlations), min_energy)
        ),
        reverse=True,
    )


def _local_maxima(
    heights: NDArray[np.float32], min_energy: float
) -> list[tuple[int, float, float]]:
    """Return (row, fractional column, height) of each maximum that may reach `min_energy`."""
    lowest_sample = 0.85 * math.sqrt(max(min_energy, 0))  # a peak may lie between two
    rows, columns = np.nonzero(heights[:, 1:-1] > lowest_sample)
    before, here, after = (heights[rows, columns + k] for k in range(3))
    top = (here > before) & (here >= after)
    slope, bend = (after - before)[top] / 2, (2 * here - before - after)[top]
    shift = slope / bend
    places, refined = columns[top] + 1 + shift, here[top] + slope * shift / 2
    return list(zip(rows[top].tolist(), places.tolist(), refined.tolist(), strict=True))


def _transform_len(count: int) -> int:
    """Return 2^k or 3·2^k: so few sizes that the filters for each are worth keeping."""
    power = 1 << (count - 1).bit_length()
    return power // 4 * 3 if power // 4 * 3 >= count else power


@functools.lru_cache(maxsize=32)
def _matched_filters(template: Template, size: int) -> tuple[NDArray[np.int64], Samples]:
    """Return the occupied bins of a transform of `size`, and each sequence's filter on them."""
    preamble = template.preamble
    per_subcarrier = size / preamble.fft_len
    low = max(math.floor((template.bins.min() - _SPILL) * per_subcarrier), -(size // 2))
    high = min(math.ceil((template.bins.max() + _SPILL) * per_subcarrier), size // 2)
    band = np.arange(low, high) % size
    bursts = np.array([preamble.waveform(index) for index in range(preamble.size)])
    bursts /= size * np.linalg.norm(bursts, axis=1, keepdims=True)
    return band, scipy.fft.fft(bursts, size)[:, band].conj()
