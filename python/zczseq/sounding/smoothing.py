# SPDX-License-Identifier: GPL-3.0-or-later
"""Smoothing a sender's measurements over its slots."""

import numpy as np
import scipy.signal
from numpy.typing import NDArray

from .heard import Floats, Integers

# The smoothing reaches this far to each side.
_SECONDS, _FEWEST_SLOTS = 3.0, 24


class Smoother:
    """Fits a line to the neighbours of each of these slots, by weighted least squares."""

    def __init__(self, period: float) -> None:
        reach = max(round(_SECONDS / period), _FEWEST_SLOTS)
        self._lags = np.arange(-reach, reach + 1) / reach
        self._window = np.cos(np.pi / 2 * self._lags) ** 2

    def line(self, slots: Integers, values: Floats, weights: Floats) -> Floats:
        """Return each line's value at its own slot."""
        if len(slots) < 3:
            return values
        places, weights = slots - slots[0], weights / weights.mean()
        trend = np.polyval(np.polyfit(places, values, 1), places)
        s0, s1, s2 = (self._sums(places, weights, power) for power in range(3))
        t0, t1 = (self._sums(places, weights * (values - trend), power) for power in range(2))
        s2 = s2 + 1e-6 * s0  # a slot with no neighbours has no slope
        fitted: Floats = trend + (s2 * t0 - s1 * t1) / (s0 * s2 - s1**2)
        return fitted

    def mean(self, slots: Integers, values: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """Return a multiple of the weighted mean about each slot."""
        places = slots - slots[0]
        return np.asarray(
            self._sums(places, values.real, 0) + 1j * self._sums(places, values.imag, 0)
        )

    def _sums(self, places: Integers, values: Floats, power: int) -> Floats:
        spread = np.bincount(places, values)
        sums: Floats = scipy.signal.oaconvolve(spread, self._window * self._lags**power)
        return sums.take(places + len(self._lags) // 2)
