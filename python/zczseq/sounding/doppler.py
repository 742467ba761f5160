"""Power against Doppler shift, from how a channel changes between slots."""

import math

import numpy as np
import scipy.ndimage
import scipy.signal
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LONGEST_SEGMENT = 256  # slots
# The noise is the level that this share of the spectrum lies below.
_FLOOR_QUANTILE = 0.08
# A spectrum has folded over if no eighth of it is below this share of its mean.
_FOLDED, _PARTS = 0.2, 8
_TONES_AT_ONCE = 16


def doppler_shifts(slots: int, period: float) -> Floats:
    """Return the spectrum's axis, in Hz."""
    return np.fft.fftshift(np.fft.fftfreq(min(slots, _LONGEST_SEGMENT), period))


def doppler_shares(responses: NDArray[np.complex64], period: float) -> Floats:
    """Return each shift's share of the power in slots × tones, by Welch's method.

    A slot of NaN counts as empty.
    """
    shifts = doppler_shifts(len(responses), period)
    stride = int(np.gcd.reduce(np.diff(np.flatnonzero(np.isfinite(responses[:, 0]))))) or 1
    total = np.zeros(len(shifts))
    for first in range(0, responses.shape[1], _TONES_AT_ONCE):
        part = np.nan_to_num(responses[:, first : first + _TONES_AT_ONCE])
        options = {"nperseg": len(shifts), "detrend": False, "return_onesided": False, "axis": 0}
        total += np.fft.fftshift(scipy.signal.welch(part, **options)[1].sum(axis=1))
    # A sender that takes turns with others repeats its spectrum, and only the middle one is true.
    total[np.abs(shifts) * period * stride > 0.5 + 1e-9] = 0
    shares: Floats = total / (total.sum() or 1)
    return shares


def doppler_spread(shares: Floats, shifts: Floats) -> float:
    """Return a spectrum's RMS width, less the noise's and the window's; NaN if it folds over."""
    used = shares[shares > 0]
    width = max(len(used) // _PARTS, 1)
    if (
        not used.size
        or scipy.ndimage.uniform_filter1d(used, width, mode="wrap").min() > _FOLDED * used.mean()
    ):
        return math.nan
    floor = float(np.quantile(used, _FLOOR_QUANTILE))
    signal = np.where(shares > 3 * floor, shares - floor, 0)
    window = (shifts[1] - shifts[0]) ** 2 / 3  # the second moment of Hann's
    return math.sqrt(max(variance(shifts, signal) - window, 0)) if signal.any() else math.nan


def variance(places: Floats, weights: Floats) -> float:
    """Return the second central moment."""
    return float(np.average((places - np.average(places, weights=weights)) ** 2, weights=weights))
