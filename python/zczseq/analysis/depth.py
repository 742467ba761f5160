# SPDX-License-Identifier: GPL-3.0-or-later
"""How deep a preamble's notches are at their worst: as it is, and behind a real transmitter.

A depth is that of the highest point in a range, below the energy spread evenly from the lowest used
subcarrier to the highest.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .. import _ofdm
from ..waveform import Preamble

Samples = NDArray[Any]

BITS, PEAK = 12, 0.7  # of a converter, and the share of its full scale that a burst reaches
# Rapp's model of a solid-state amplifier, with this knee, at so many times the sample rate.
SMOOTHNESS, _OVERSAMPLING = 3, 4
# A sidelobe's top is then missed by under 0.1 dB.
_POINTS_PER_LOBE = 12
_RINGING = 64  # samples to each side of a burst that is interpolated


def worst_depths_db(
    preamble: Preamble, transmitter: Callable[[Samples], Samples] = lambda burst: burst
) -> tuple[float, ...]:
    """Return each free range's depth, the least of any sequence behind this `transmitter`."""
    if not preamble.free_bins:
        return ()
    depths = [_depths_db(preamble, transmitter(preamble.waveform(n))) for n in range(preamble.size)]
    return tuple(np.min(depths, axis=0).tolist())


def payload_depths_db(preamble: Preamble) -> tuple[float, ...]:
    """Return the same for the mean spectrum of OFDM symbols with random values on its tones."""
    window = _ofdm.window(preamble.fft_len, preamble.cp_len, preamble.rolloff)
    per_bin = 2 * _POINTS_PER_LOBE
    lobes = np.abs(scipy.fft.fft(window, per_bin * preamble.fft_len)) ** 2
    tones = np.bincount(per_bin * preamble.bins % len(lobes), minlength=len(lobes))
    density = scipy.fft.irfft(scipy.fft.rfft(lobes) * scipy.fft.rfft(tones), len(lobes))
    edges = per_bin * np.reshape(preamble.free_bins, (-1, 2))
    at_edges = np.interp(edges, np.arange(len(density)), density, period=len(density)).max(axis=1)
    return tuple(_depths_of_density(preamble, density, at_edges).tolist())


def amplifier(back_off_db: float) -> Callable[[Samples], Samples]:
    """Return an amplifier that saturates so far above the mean power, then a low-pass filter."""

    def amplify(burst: Samples) -> Samples:
        size = scipy.fft.next_fast_len(len(burst) + 2 * _RINGING)
        kept = np.round(scipy.fft.fftfreq(size, 1 / size)).astype(int)
        spectrum = np.zeros(_OVERSAMPLING * size, complex)
        spectrum[kept] = scipy.fft.fft(np.pad(burst, _RINGING), size, norm="forward")
        wave = scipy.fft.ifft(spectrum, norm="forward")
        drive = np.abs(wave) ** 2 / 10 ** (back_off_db / 10)
        wave /= (1 + drive**SMOOTHNESS) ** (0.5 / SMOOTHNESS)
        return np.asarray(scipy.fft.ifft(scipy.fft.fft(wave, norm="forward")[kept], norm="forward"))

    return amplify


def converter(preamble: Preamble) -> Callable[[Samples], Samples]:
    """Return a DAC that rounds I and Q to `BITS`, for bursts scaled as the sources scale them."""
    steps = (2 ** (BITS - 1) - 1) * PEAK / preamble.peak
    return lambda burst: np.round(burst * steps) / steps


def _depths_db(preamble: Preamble, samples: Samples) -> NDArray[np.float64]:
    points = scipy.fft.next_fast_len(_POINTS_PER_LOBE * len(samples))
    # On a skirt, the highest point is the range's very edge, which no grid holds.
    turns = -2j * np.pi / preamble.fft_len * np.arange(len(samples))
    at_edges = [
        max(abs(np.exp(edge * turns) @ samples) for edge in edges) for edges in preamble.free_bins
    ]
    return _depths_of_density(
        preamble, np.abs(scipy.fft.fft(samples, points)) ** 2, np.square(at_edges)
    )


def _depths_of_density(
    preamble: Preamble, density: NDArray[Any], at_edges: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the depths of a density that is given over one sample rate from DC."""
    per_bin = len(density) / preamble.fft_len
    even = density.sum(dtype=float) / (per_bin * (np.ptp(preamble.bins) + 1))
    steps = [
        np.arange(math.ceil(low * per_bin), math.floor(high * per_bin) + 1)
        for low, high in preamble.free_bins
    ]
    inside = [density.take(each, mode="wrap").max(initial=0) for each in steps]
    return np.asarray(-10 * np.log10(np.maximum(np.maximum(inside, at_edges) / even, 1e-30)))
