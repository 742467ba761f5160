# SPDX-License-Identifier: GPL-3.0-or-later
"""The search behind both offsets and `short`: which column goes to which subcarrier."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..sequences.cazac import twiddle

_SWAPS_PER_STEP = 96  # drawn at random and tried side by side
_STEPS_PER_START = 60  # before the search begins anew from a random order
_MAX_STEPS = 3000  # so that a small problem does not use up all the work allowed
_TABU_STEPS = 3  # a swapped position then rests for fewer steps than this


def minimise_by_swaps(
    weights: NDArray[Any],
    offsets: NDArray[np.int64],
    subband_size: int,
    delays: NDArray[np.int64],
    rng: np.random.Generator,
    work: float,
) -> tuple[NDArray[np.int64], float]:
    """Return the order that minimises the largest |Σ_l weights[d, order[l]]·W_δ^(q·j_l)|, and that.

    The largest is taken over the rows d and the `delays` q. This is a tabu search with restarts.
    It evaluates about `work` sums, so the result depends on the seed but not on the clock.
    """
    problem = _Problem(weights.astype(np.complex64), offsets, subband_size, delays)
    steps = int(min(_MAX_STEPS, work // (_SWAPS_PER_STEP * len(weights) * delays.size)))
    starts = max(1, steps // _STEPS_PER_START)
    results = [problem.descend(rng, steps // starts) for _ in range(starts)]
    return min(results, key=lambda result: result[1])


class _Problem:
    """A swap changes two terms of each sum, so a trial costs one update and not a new sum."""

    def __init__(
        self,
        weights: NDArray[np.complex64],
        offsets: NDArray[np.int64],
        subband_size: int,
        delays: NDArray[np.int64],
    ) -> None:
        self._weights, self._offsets, self._delays = weights, offsets, delays
        self._circle = twiddle(subband_size, np.arange(subband_size)).astype(np.complex64)

    def descend(self, rng: np.random.Generator, steps: int) -> tuple[NDArray[np.int64], float]:
        """From a random order, make the best swap each step, even uphill. Return the best seen."""
        order = rng.permutation(self._offsets.size)
        sums = self._sums(order)
        best, lowest = order.copy(), float(np.abs(sums).max())
        frozen_until = np.zeros(order.size, dtype=int)
        for step in range(steps):
            a, b = self._draw_swaps(order, frozen_until <= step, rng)
            if not a.size:
                continue
            gains = (self._weights[:, order[a]] - self._weights[:, order[b]]).T
            trials = (
                sums + gains[:, :, np.newaxis] * (self._tones(b) - self._tones(a))[:, np.newaxis]
            )
            powers = (trials.real**2 + trials.imag**2).reshape(a.size, -1)
            peaks = np.sqrt(powers.max(axis=1))
            if peaks.min() < lowest:
                k = peaks.argmin()
                best, lowest = order.copy(), float(peaks[k])
                best[[a[k], b[k]]] = order[[b[k], a[k]]]
            # Steer by the eighth power, which also sees the ghosts that are nearly the largest.
            k = np.square(np.square(powers)).sum(axis=1).argmin()
            order[[a[k], b[k]]], sums = order[[b[k], a[k]]], trials[k]
            frozen_until[[a[k], b[k]]] = step + 1 + rng.integers(_TABU_STEPS, size=2)
        return best, lowest

    def _draw_swaps(
        self, order: NDArray[np.int64], movable: NDArray[np.bool_], rng: np.random.Generator
    ) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return pairs of movable positions to try, no pair twice."""
        weighted = self._weights[0, order] != 0
        # Where the weights are ones and zeros, only a swap of a one with a zero changes anything.
        partners = weighted if weighted.all() else ~weighted
        first, second = np.flatnonzero(movable & weighted), np.flatnonzero(movable & partners)
        count = first.size * second.size
        pairs = rng.choice(count, min(count, 2 * _SWAPS_PER_STEP), replace=False)
        a, b = first[pairs // second.size], second[pairs % second.size]
        distinct = (a < b) | ~weighted[b]
        return a[distinct][:_SWAPS_PER_STEP], b[distinct][:_SWAPS_PER_STEP]

    def _tones(self, positions: NDArray[np.int64]) -> NDArray[np.complex64]:
        return self._circle.take(
            np.outer(self._offsets[positions], self._delays) % self._circle.size
        )

    def _sums(self, order: NDArray[np.int64]) -> NDArray[np.complex64]:
        spread = np.zeros((len(self._weights), self._circle.size), dtype=np.complex64)
        spread[:, self._offsets] = self._weights[:, order]
        return np.fft.fft(spread)[:, self._delays].astype(np.complex64)
