"""The spectrum of a finite burst, which spreads beyond the subcarriers that it uses."""

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..waveform import Preamble

_POINTS_PER_LOBE = 4  # a sidelobe is 1 / burst_len of the sample rate wide
_MIN_POINTS = 2**15  # so that a short burst's spectrum is smooth too
_OCCUPIED_SHARE = 0.99


def energy_density(
    preamble: Preamble, index: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return frequencies in FFT bins, one sample rate of them around the band, and the density.

    The density is 1 where it equals the burst's energy spread evenly from its lowest used
    subcarrier to its highest.
    """
    wanted = min(max(_POINTS_PER_LOBE * preamble.burst_len, _MIN_POINTS), _checks.MAX_VALUES)
    points = 1 << (wanted - 1).bit_length()
    per_bin, (lowest, highest) = points / preamble.fft_len, preamble.bins[[0, -1]]
    steps = np.arange(points) + round(per_bin * (lowest + highest) / 2) - points // 2
    energy = np.abs(np.fft.fft(preamble.waveform(index), points))[steps % points] ** 2
    return steps / per_bin, energy * (per_bin * (highest - lowest + 1) / energy.sum())


def measure_spectrum(preamble: Preamble) -> tuple[float, tuple[float, ...]]:
    """Return the 99 % bandwidth in bins, and each free range's mean density: the set's worst."""
    width, densities = 0.0, np.zeros(len(preamble.free_bins))
    tail = (1 - _OCCUPIED_SHARE) / 2
    for index in range(preamble.size):
        bins, density = energy_density(preamble, index)
        low, high = np.interp([tail, 1 - tail], density.cumsum() / density.sum(), bins)
        width = max(width, float(high - low))
        means = [_mean(bins, density, edges) for edges in preamble.free_bins]
        densities = np.maximum(densities, means)
    return width, tuple(densities.tolist())


def _mean(
    bins: NDArray[np.float64], density: NDArray[np.float64], edges: tuple[float, float]
) -> float:
    """Return the mean density over a range, which counts as one bin wide at least."""
    step = bins[1] - bins[0]
    period, half_width = step * bins.size, max(edges[1] - edges[0], 1) / 2
    distance = np.abs((bins - sum(edges) / 2 + period / 2) % period - period / 2)
    # A point near an edge counts by how much of its step lies inside.
    return float(np.average(density, weights=np.clip((half_width - distance) / step + 0.5, 0, 1)))
