"""Taking two radios' clocks out of one sender's channels, and nothing else.

A detection's response counts from its own start and offset, which move with the fading. The radios
move slowly, so their share is what remains after smoothing over seconds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.signal
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# The smoothing reaches this far to each side.
_SECONDS, _FEWEST_SLOTS = 3.0, 24
# A channel this alike from slot to slot shows the carrier's phase better than the offsets do.
_ALIKE = 0.5


class Heard(NamedTuple):
    """One sender's detections, in seconds and Hz."""

    runs: NDArray[np.int64]  # numbers each stretch of unbroken lock
    slots: NDArray[np.int64]
    starts: Floats
    arrivals: Floats
    earliest: Floats  # of its paths
    latest: Floats
    offsets: Floats
    snr_db: Floats
    responses: NDArray[np.complex64]  # detections × antennas × tones

    @property
    def cfo(self) -> float:
        """The mean carrier offset."""
        return float(np.average(self.offsets, weights=_powers(self.responses)))


class Smoother:
    """Fits a line to the neighbours of each of these slots, by weighted least squares."""

    def __init__(self, period: float) -> None:
        reach = max(round(_SECONDS / period), _FEWEST_SLOTS)
        self._lags = np.arange(-reach, reach + 1) / reach
        self._window = np.cos(np.pi / 2 * self._lags) ** 2

    def line(self, slots: NDArray[np.int64], values: Floats, weights: Floats) -> Floats:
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

    def mean(
        self, slots: NDArray[np.int64], values: NDArray[np.complex128]
    ) -> NDArray[np.complex128]:
        """Return a multiple of the weighted mean about each slot."""
        places = slots - slots[0]
        return self._sums(places, values.real, 0) + 1j * self._sums(places, values.imag, 0)

    def _sums(self, places: NDArray[np.int64], values: Floats, power: int) -> Floats:
        spread = np.bincount(places, values)
        sums: Floats = scipy.signal.oaconvolve(spread, self._window * self._lags**power)
        return sums[places + len(self._lags) // 2]


def first_paths(heard: Heard, frequencies: Floats, smoother: Smoother) -> Floats:
    """Return when the sender's first path arrives in each slot, if only the clocks moved it."""
    # The mean delay, from the nearest pairs of tones, moves less with the fading than a path does.
    gaps = np.diff(frequencies)
    pairs = np.flatnonzero(gaps < 1.5 * gaps.min())
    turns = np.sum(
        heard.responses[..., pairs] * heard.responses[..., pairs + 1].conj(), axis=(1, 2)
    )
    centres = heard.starts + np.angle(turns).astype(float) / (2 * np.pi * gaps.min())
    powers, smooth = _powers(heard.responses), np.empty(len(centres))
    for run in _runs(heard):
        smooth[run] = smoother.line(heard.slots[run], centres[run], powers[run])
    firsts: Floats = smooth + np.median(heard.arrivals - smooth)
    return firsts


def aligned(
    heard: Heard, origins: Floats, frequencies: Floats, duration: float, smoother: Smoother
) -> NDArray[np.complex64]:
    """Return the responses with delay 0 at `origins`, and the carrier's turning taken out.

    A burst lasts `duration`. Its phase is best known in its middle, so it is taken there.
    """
    late = heard.starts - origins
    turns = (heard.offsets * (duration / 2 - late))[:, np.newaxis] - np.outer(late, frequencies)
    responses: NDArray[np.complex64] = (
        heard.responses * np.exp(2j * np.pi * turns).astype(np.complex64)[:, np.newaxis]
    )
    for run in _runs(heard):
        phases = _carrier_phases(
            heard.slots[run], origins[run], heard.offsets[run], responses[run], smoother
        )
        responses[run] *= np.exp(-1j * phases)[:, np.newaxis, np.newaxis]
    return responses


def _carrier_phases(
    slots: NDArray[np.int64],
    times: Floats,
    offsets: Floats,
    responses: NDArray[np.complex64],
    smoother: Smoother,
) -> Floats:
    """Return how far the carrier has turned by each of these times."""
    if len(slots) < 2:
        return np.zeros(len(slots))
    powers, steps = _powers(responses), np.diff(times)
    turning = np.full(len(steps), np.average(offsets, weights=powers))
    # Pairs of slots with none missing between them.
    pairs = np.flatnonzero(np.diff(slots) == np.diff(slots).min())
    turns = np.mean(responses[pairs + 1] * responses[pairs].conj(), axis=(1, 2))
    turns = smoother.mean(slots[pairs], turns * np.exp(-2j * np.pi * (turning * steps)[pairs]))
    alike = np.abs(turns).sum() / np.abs(smoother.mean(slots[pairs], powers[pairs] + 0j)).sum()
    if alike > _ALIKE:
        rest = np.unwrap(np.angle(turns)) / (2 * np.pi * steps[pairs])
        turning += np.interp(slots[:-1], slots[pairs], rest)
    else:
        turning = smoother.line(slots, offsets, powers)[:-1]
    return np.concatenate([[0], 2 * np.pi * np.cumsum(turning * steps)])


def _powers(responses: NDArray[np.complex64]) -> Floats:
    powers: Floats = np.mean(np.abs(responses) ** 2, axis=(1, 2), dtype=float)
    return powers


def _runs(heard: Heard) -> Sequence[NDArray[np.bool_]]:
    return [heard.runs == run for run in np.unique(heard.runs)]
