"""The spectrum of a finite burst, which spreads beyond the subcarriers that it uses."""

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..waveform import Preamble

_POINTS_PER_LOBE = 8
_OCCUPIED_SHARE = 0.99


def energy_density(
    preamble: Preamble, index: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return frequencies in FFT bins, one sample rate of them around the band, and the density.

    The density is 1 where it equals the burst's energy spread evenly from its lowest used
    subcarrier to its highest.
    """
    fft_len, bins = preamble.fft_len, preamble.bins
    symbols = -(-preamble.burst_len // fft_len)
    per_bin = max(symbols, min(_POINTS_PER_LOBE * symbols, _checks.MAX_VALUES // fft_len))
    points = per_bin * fft_len
    steps = np.arange(points) + per_bin * (bins[0] + bins[-1]) // 2 - points // 2
    energy = np.abs(np.fft.fft(preamble.waveform(index), points))[steps % points] ** 2
    return steps / per_bin, energy * (per_bin * (bins[-1] - bins[0] + 1) / energy.sum())


def measure_spectrum(preamble: Preamble) -> tuple[float, tuple[float, ...]]:
    """Return the 99 % bandwidth in bins, and each free range's mean density: the set's worst."""
    width, densities = 0.0, np.zeros(len(preamble.free_bins))
    tail = (1 - _OCCUPIED_SHARE) / 2
    for index in range(preamble.size):
        bins, density = energy_density(preamble, index)
        low, high = np.interp([tail, 1 - tail], density.cumsum() / density.sum(), bins)
        width = max(width, float(high - low))
        within = (_within(bins, *edges, preamble.fft_len) for edges in preamble.free_bins)
        densities = np.maximum(densities, [density[mask].mean() for mask in within])
    return width, tuple(densities.tolist())


def _within(bins: NDArray[np.float64], low: float, high: float, fft_len: int) -> NDArray[np.bool_]:
    # A single free subcarrier stands for the bin around it.
    width = max(high - low, 1)
    return (bins - (low + high - width) / 2) % fft_len <= width
