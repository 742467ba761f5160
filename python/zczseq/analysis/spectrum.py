# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectrum of a finite burst, which spreads beyond the subcarriers that it uses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..tone_set import ToneSet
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


class Spectrum(NamedTuple):
    """The worst of a set's bursts in each respect."""

    width: float  # in bins, of 99 % of the energy
    free_densities: tuple[float, ...]  # the mean in each free range
    next_interlace: float  # the share of the energy there
    out_of_band: float  # likewise


def measure_spectrum(preamble: Preamble) -> Spectrum:
    """Measure the bursts' spectra."""
    figures, tail = [], (1 - _OCCUPIED_SHARE) / 2
    neighbour, first = _next_interlace(preamble), preamble.first_bin
    for index in range(preamble.size):
        bins, density = energy_density(preamble, index)
        below = (density.cumsum() - density / 2) / density.sum()
        low, high = np.interp([tail, 1 - tail], below, bins)
        edges = np.interp([neighbour - 0.5, neighbour + 0.5], bins, below)
        band = np.interp([first - 0.5, first + preamble.sequence_set.length - 0.5], bins, below)
        outside = below[0] + band[0] + below[-1] - band[1]
        means = (_mean(bins, density, edges) for edges in preamble.free_bins)
        figures.append([high - low, np.sum(edges[1] - edges[0]), outside, *means])
    width, beside, outside, *densities = np.max(figures, axis=0).tolist()
    return Spectrum(width, tuple(densities), beside, outside)


def fullest_share(preamble: Preamble, width: float) -> float:
    """Return the largest share of any sequence's power within `width` bins.

    Each tone's power counts as spread evenly over its subcarrier.
    """
    sequences = preamble.sequence_set
    edges = np.arange(sequences.length + 1)
    # The power in a sliding window is linear until one of its ends meets a subcarrier's edge.
    starts = np.concatenate([sequences.subcarriers, sequences.subcarriers + 1 - width])
    powers, most = np.zeros(edges.size), 0.0
    for index in range(sequences.size):
        powers[sequences.subcarriers + 1] = np.abs(sequences.row(index)) ** 2
        low, high = np.interp([starts, starts + width], edges, powers.cumsum() / powers.sum())
        most = max(most, float(np.max(high - low)))
    return most


def _next_interlace(preamble: Preamble) -> NDArray[np.int64]:
    """Return the interlace's bins, moved up by its longest run of tones, less its own."""
    own = preamble.bins
    if isinstance(preamble.sequence_set, ToneSet):
        return own[:0]
    run = np.diff(np.flatnonzero(np.diff(own, prepend=own[0] - 2, append=own[-1] + 2) > 1)).max()
    return np.setdiff1d(own + run, own)


def _mean(
    bins: NDArray[np.float64], density: NDArray[np.float64], edges: tuple[float, float]
) -> float:
    """Return the mean density over a range, which counts as one bin wide at least."""
    step = bins[1] - bins[0]
    period, half_width = step * bins.size, max(edges[1] - edges[0], 1) / 2
    distance = np.abs((bins - sum(edges) / 2 + period / 2) % period - period / 2)
    # A point near an edge counts by how much of its step lies inside.
    return float(np.average(density, weights=np.clip((half_width - distance) / step + 0.5, 0, 1)))
