# SPDX-License-Identifier: GPL-3.0-or-later
"""Power against delay, without the band's own pulse and without the noise.

The inverse FFT of a response shows each path as the band's pulse, whose width and sidelobes would
count as delay spread. So the profile is instead the one under which the responses are likeliest,
given the noise: sparse Bayesian learning, on a grid much finer than the pulse.
"""

import math
from contextlib import AbstractContextManager

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from .._kernel import FIRST_PATH
from .heard import Floats

_POINTS_PER_PULSE, _MOST_POINTS = 32, 1024
_SPARE_PULSES = 1.5  # of the grid, beyond the paths that were found
# Paths with less than this share of the power are left out, since a radio's faults look like them.
_DYNAMIC_RANGE = 1e-4
_ONE_PATH = 1 / 6  # pulses within which points stand for the same path
_ITERATIONS = 100


def one_thread() -> AbstractContextManager[object]:
    """Keep BLAS to one thread: on matrices this small, its threads only wait for each other."""
    limits: AbstractContextManager[object] = threadpool_limits(1)
    return limits


def delay_grid(frequencies: Floats, low: float, high: float) -> Floats:
    """Return delays that cover those between `low` and `high`, with 0 among them."""
    pulse = 1 / float(np.ptp(frequencies))
    low, high = low - _SPARE_PULSES * pulse, high + _SPARE_PULSES * pulse
    step = max(pulse / _POINTS_PER_PULSE, (high - low) / _MOST_POINTS)
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)


class ProfileFit:
    """Fits profiles on these delays to responses at these frequencies."""

    def __init__(self, frequencies: Floats, delays: Floats) -> None:
        steering = np.exp(-2j * np.pi * np.outer(frequencies, delays)) / math.sqrt(len(frequencies))
        # So short a range of delays spans few of the tones' dimensions.
        basis, gains, _ = np.linalg.svd(steering, full_matrices=False)
        self._basis = basis[:, gains > 1e-5 * gains[0]]
        self._steering = self._basis.conj().T @ steering
        apart = np.subtract.outer(delays, delays) * np.ptp(frequencies) / _ONE_PATH
        self._overlaps = np.exp(-(apart**2)) * (steering.T @ steering.conj())

    def shares(self, responses: NDArray[np.complex64], noise: float) -> Floats:
        """Return each delay's share of the power in slots × tones.

        `noise` is that on one tone, over the mean power.
        """
        seen = responses @ self._basis.conj()
        covariance = seen.T @ seen.conj() / np.sum(np.abs(seen) ** 2)
        steering, (dimensions, count) = self._steering, self._steering.shape
        floor = max(noise / responses.shape[1], _DYNAMIC_RANGE) * np.eye(dimensions)
        powers = np.full(count, 1 / count)
        for _ in range(_ITERATIONS):
            filters = np.linalg.inv((steering * powers) @ steering.conj().T + floor) @ steering
            found = np.sum(filters.conj() * (covariance @ filters), axis=0).real
            powers = powers * np.maximum(found, 0) / np.sum(filters.conj() * steering, axis=0).real
            powers += 1e-30  # a power of zero could never grow again
        # A steady path between two points has part of its gain on each, and those add as gains.
        model = (steering * powers) @ steering.conj().T + floor
        filters = np.linalg.inv(model) @ steering * powers
        together = filters.conj().T @ (covariance - model) @ filters
        np.fill_diagonal(together, 0)
        powers = np.maximum(powers + np.sum(together * self._overlaps, axis=1).real, 0)
        shares: Floats = powers / powers.sum()
        return shares


def first_path(shares: Floats, delays: Floats) -> float:
    """Return the delay by which a hundredth of the power has arrived, as for a burst's `start`."""
    return float(delays[np.argmax(np.cumsum(shares) >= FIRST_PATH)])


def coherence_bandwidth(shares: Floats, delays: Floats, band: float) -> float:
    """Return the step in frequency at which the correlation first falls to a half, up to `band`."""
    steps = np.linspace(0, band, max(256, math.ceil(16 * band * float(np.ptp(delays)))))
    correlation = np.abs(np.exp(-2j * np.pi * np.outer(steps, delays)) @ shares)
    if not (below := np.flatnonzero(correlation < 0.5)).size:
        return math.inf
    pair = [below[0], below[0] - 1]
    return float(np.interp(0.5, correlation[pair], steps[pair]))
