# SPDX-License-Identifier: GPL-3.0-or-later
"""Power against Doppler shift, from how a channel changes between slots.

The spectrum is that of the correlation between the slots that were found, so gaps add nothing.
"""

import math
from typing import Any

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.signal
from numpy.typing import NDArray

from ..detection.tracking.period import stride_of
from .heard import Floats

_LONGEST_LAG = 128  # slots
# The floor is the level that this share of the spectrum lies below.
_FLOOR_QUANTILE = 0.08
# The peaks of the noise stay below so many times the floor, and times the level that the SNR gives.
_ABOVE_FLOOR, _ABOVE_NOISE = 3, 8
# A spectrum has folded over if no eighth of it is below this share of its mean.
_FOLDED, _PARTS = 0.2, 8
_TONES_AT_ONCE = 16


def doppler_shifts(slots: int, period: float) -> Floats:
    """Return the spectrum's axis, in Hz."""
    return np.fft.fftshift(np.fft.fftfreq(min(slots, 2 * _LONGEST_LAG), period))


def doppler_spectrum(
    responses: NDArray[np.complex64], period: float, noise: float
) -> tuple[Floats, float]:
    """Return each shift's share of the power in slots × tones, and the spectrum's RMS width.

    A slot that was not found is NaN. `noise` is that on one tone, over the mean power. The width is
    NaN if the spectrum folds over, or the slots are too few to tell.
    """
    shifts, found = doppler_shifts(len(responses), period), np.isfinite(responses[:, 0])
    first, *_, last = places = np.flatnonzero(found).tolist()
    # A sender that takes turns with others has a longer period of its own.
    stride = stride_of(places)
    correlation = _correlation(responses[first : last + 1 : stride], _LONGEST_LAG // stride + 1)
    lags, period = np.arange(1 - len(correlation), len(correlation)), period * stride
    both_ways = np.concatenate([correlation[:0:-1].conj(), correlation])
    is_unaliased = np.abs(shifts) * period <= 0.5 + 1e-9
    turns = np.exp(-2j * np.pi * period * np.outer(shifts[is_unaliased], lags))
    shares = np.zeros(len(shifts))
    shares[is_unaliased] = np.maximum(
        (turns @ (both_ways * scipy.signal.windows.parzen(len(lags)))).real, 0
    )
    shares /= shares.sum()
    window = 12 / (math.pi * len(lags) * period) ** 2  # the second moment of Parzen's
    noise /= responses.shape[1]
    # With missing slots, the signal × noise terms differ at each lag, which raises the floor.
    noise = max(noise, math.sqrt(noise * (1 - found[first : last + 1 : stride].mean())))
    width = _second_moment(shares[is_unaliased], shifts[is_unaliased], noise) - window
    return shares, math.sqrt(max(width, 0)) if math.isfinite(width) else math.nan


def variance(places: Floats, weights: Floats) -> float:
    """Return the second central moment."""
    return float(np.average((places - np.average(places, weights=weights)) ** 2, weights=weights))


def _correlation(responses: NDArray[np.complex64], most: int) -> NDArray[np.complex128]:
    """Return the mean product of two slots at each lag from 0, up to half their span."""
    size, lags = scipy.fft.next_fast_len(2 * len(responses)), min(len(responses) // 2 + 1, most)

    def summed(columns: NDArray[Any]) -> NDArray[np.complex128]:
        powers = np.sum(np.abs(scipy.fft.fft(columns.astype(complex), size, axis=0)) ** 2, axis=1)
        return np.asarray(scipy.fft.ifft(powers)[:lags])

    parts = np.array_split(responses, -(-responses.shape[1] // _TONES_AT_ONCE), axis=1)
    products = sum(summed(np.nan_to_num(part)) for part in parts)
    pairs = np.round(summed(np.isfinite(responses[:, :1])).real)
    known = np.flatnonzero(pairs)
    return np.asarray(np.interp(np.arange(lags), known, (products / np.maximum(pairs, 1))[known]))


def _second_moment(shares: Floats, shifts: Floats, noise: float) -> float:
    """Return that of what stands above the noise, which is that share of the power."""
    parts = scipy.ndimage.uniform_filter1d(shares, max(len(shares) // _PARTS, 1), mode="wrap")
    floor, mean = float(np.quantile(shares, _FLOOR_QUANTILE)), float(shares.mean())
    least = max(_ABOVE_FLOOR * floor, min(_ABOVE_NOISE * noise, _FOLDED) * mean)
    signal = np.where(shares > least, shares - floor, 0)
    return variance(shifts, signal) if signal.any() and parts.min() < _FOLDED * mean else math.nan
