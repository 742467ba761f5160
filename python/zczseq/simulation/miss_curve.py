# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a miss rate p falls to its target: a local fit to counted misses, and where to count next.

    p(snr) = floor + (1 − floor) / (1 + exp(slope · (snr − middle)))

Real curves have other shapes, so the trials gather near the target, and those at far higher miss
rates are left out of the fit. The interval holds each SNR that a likelihood ratio test does not
reject as the crossing. It has no upper end while a floor at the target or above is not rejected.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .results import Estimate, proportion

Floats = NDArray[np.float64]

_STEP_DB = 0.25  # between the SNRs that are tried
_BELOW_DB, _ABOVE_DB = 20, 30  # the search's reach from its first guess
_GUESS_ERROR_DB = 2
# Per dB. One fading path gives 0.23, and white noise alone 1 to 3.
_SLOPES = np.geomspace(0.1, 6, 28)
_FLOORS = np.array([0, 0.3, 0.6, 0.85, 1, 1.5, 2.5, 5, 12])  # in units of the target
# In logits from the target. Trials at a higher miss rate tell the slope, and at a lower the floor.
_AIMS = (1.0, -3.0, 0.0, 2.0, -3.0)
_GROWTH = 1 / 3  # of the batches so far, in each round
_FARTHEST_FITTED = 3.0
_FEWEST_MISSES = 5  # near the target, below which the nearest far point has to give the slope
_HALF_CHI_SQUARED = 1.92  # for 95 %


class MissCurve:
    """The misses counted so far at each SNR, in dB."""

    def __init__(self, target: float, guess_db: float) -> None:
        self._target, self._guess = target, _rounded(guess_db)
        self._lowest, self._highest = self._guess - _BELOW_DB, self._guess + _ABOVE_DB
        self._floors = _FLOORS[_FLOORS * target < 1] * target
        self._counts: dict[float, tuple[int, int]] = {}
        self._aimed = 0

    def add(self, snr_db: float, misses: int, bursts: int) -> None:
        """Count further bursts."""
        before = self._counts.get(snr_db, (0, 0))
        self._counts[snr_db] = before[0] + misses, before[1] + bursts

    @property
    def _is_out_of_reach(self) -> bool:
        """Whether clearly too many are missed even at the highest SNR."""
        top = self._counts.get(self._highest)
        return top is not None and proportion(*top).low > self._target

    def next_round(self, batches: int) -> list[float]:
        """Return an SNR for each batch to count next, of `batches` in all. At the end, none."""
        count = min(max(int(_GROWTH * self._aimed), 1), batches - self._aimed)
        if not count or self._is_out_of_reach:
            return []
        crossing, slope = self._likely_curve()
        first, self._aimed = self._aimed, self._aimed + count
        aims = np.take(_AIMS, range(first, self._aimed), mode="wrap")
        return list(map(_rounded, np.clip(crossing - aims / slope, self._lowest, self._highest)))

    def crossing(self) -> Estimate | None:
        """Return the SNR at the target, or None if it is not reached. A limit may be infinite."""
        # The steps are 0.02 dB at first, and grow with the distance.
        places = self._likely_curve()[0] + 0.5 * np.sinh(np.linspace(-4.4, 4.4, 221))
        fits = np.array([self._log_likelihood(places, floor).max(axis=1) for floor in self._floors])
        is_below = self._floors < self._target
        profile = np.r_[fits[is_below].max(axis=0), fits[~is_below].max()]
        crossings = np.r_[-math.inf, places, math.inf, math.inf].round(2) + 0.0
        best = crossings[profile.argmax() + 1]
        if self._is_out_of_reach or not self._lowest <= best <= self._highest:
            return None
        # Each limit is the nearest crossing that is rejected.
        inside = np.flatnonzero(profile >= profile.max() - _HALF_CHI_SQUARED)
        return Estimate(float(best), float(crossings[inside[0]]), float(crossings[inside[-1] + 2]))

    def _likely_curve(self) -> tuple[float, float]:
        """Return a crossing and a slope by which to steer. A prior serves while misses are few."""
        places = np.arange(self._lowest, self._highest + _STEP_DB, _STEP_DB)
        logs = self._log_likelihood(places, 0)
        logs -= np.log1p(((places[:, np.newaxis] - self._guess) / _GUESS_ERROR_DB) ** 2)
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        median = places[np.searchsorted(np.cumsum(weights.sum(axis=1)), 0.5)]
        return float(median), math.exp(weights.sum(axis=0) @ np.log(_SLOPES))

    def _log_likelihood(self, places: Floats, floor: float) -> Floats:
        """Return places × slopes. A curve crosses the target at its place, if its floor lets it."""
        excess = (self._target - floor) / (1 - floor) if floor < self._target else self._target
        total = np.zeros((places.size, _SLOPES.size))
        for snr in sorted(self._fitted()):
            misses, bursts = self._counts[snr]
            odds = excess / (1 - excess) * np.exp(np.outer(places - snr, _SLOPES))
            total += misses * np.log(floor + odds) - bursts * np.log1p(odds)
            total += (bursts - misses) * math.log1p(-floor)
        return total

    def _fitted(self) -> list[float]:
        """Return the SNRs above the highest one whose miss rate is clearly far from the target."""
        odds = self._target / (1 - self._target) * math.exp(_FARTHEST_FITTED)
        far = [snr for snr, (k, n) in self._counts.items() if k - math.sqrt(k) > odds * (n - k)]
        near = [snr for snr in self._counts if snr > max(far, default=-math.inf)]
        misses = [self._counts[snr][0] for snr in near]
        tells_slope = np.count_nonzero(misses) > 1 and sum(misses) >= _FEWEST_MISSES
        return near if tells_slope or not far else [max(far), *near]


def _rounded(snr_db: float) -> float:
    return round(snr_db / _STEP_DB) * _STEP_DB + 0.0
