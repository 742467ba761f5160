# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the clocks alone have put a sender's channel in each slot.

A detection's start moves with the fading, and so does its mean delay. What stays is the set of
delays that the paths have. So each slot is shifted to where the mean delay profile makes it
likeliest, whatever the paths' powers are just then, and those places are smoothed over seconds.
"""

import math

import numpy as np

from ..detection.peaks import parabola
from .heard import Floats, Heard, Integers
from .smoothing import Smoother

_POINTS_PER_PULSE = 8
# A delay at which there has been no path is taken to have this share of the strongest's power.
_UNSEEN = 0.02
# The first pass follows so many slots, as a loop of the second order.
_MEMORY = 32
# The timing has stepped, as when samples were dropped unnoticed, if for so many slots in a row the
# channel is this much likelier elsewhere, and there about as likely as it used to be.
_SLOTS_TO_STEP, _STEP_ODDS, _AS_USUAL = 3, 2.5, 1.8
_OFF_ALL_PATHS = 0.6  # of the cost of a delay that has had no path


def clock_timing(
    heard: Heard, frequencies: Floats, zone: float, smoother: Smoother
) -> tuple[Heard, Floats]:
    """Return the sender with a new run after each step, and about when its first path arrives."""
    profiles = _Profiles(heard, frequencies, zone)
    runs, places = _followed(heard, profiles)
    heard = heard._replace(runs=runs)
    # The first slots were matched with a mean of few, so all are matched again.
    places = _smoothed(heard, places, smoother)
    costs = profiles.costs(
        sum((profiles.at(k, place) for k, place in enumerate(places)), np.zeros(1))
    )
    shifts = [profiles.near(profiles.match(k, place, costs)) for k, place in enumerate(places)]
    places = _smoothed(heard, places + shifts, smoother)
    return heard, places + float(np.median(heard.starts - places))


class _Profiles:
    """Each detection's power against the delay after a given time, as the band shows it."""

    def __init__(self, heard: Heard, frequencies: Floats, zone: float) -> None:
        self._heard, self._frequencies = heard, frequencies
        self._step = 1 / float(np.ptp(frequencies)) / _POINTS_PER_PULSE
        self._reach = math.ceil(zone / self._step) + 2 * _POINTS_PER_PULSE
        half = _POINTS_PER_PULSE // 2
        self._near = slice(self._reach - half, self._reach + half + 1)
        last = math.ceil(float(np.max(heard.latest - heard.earliest)) / self._step)
        delays = self._step * np.arange(-last - self._reach, last + self._reach + 1)
        spacing = float(np.ptp(frequencies)) / len(frequencies)
        taper = np.sin(
            np.pi
            * (frequencies - frequencies.min() + spacing)
            / (np.ptp(frequencies) + 2 * spacing)
        )
        turns = taper[:, np.newaxis] * np.exp(2j * np.pi * np.outer(frequencies, delays))
        self._turns = turns.astype(np.complex64)

    def at(self, number: int, time: float) -> Floats:
        """Return shares that sum to 1."""
        later = np.exp(2j * np.pi * self._frequencies * (time - self._heard.starts[number]))
        taps = (self._heard.responses[number] * later).astype(np.complex64) @ self._turns
        powers: Floats = np.sum(np.abs(taps) ** 2, axis=0, dtype=float)
        return powers / float(powers.sum())

    def costs(self, total: Floats) -> Floats:
        """Return how unlikely power is at each delay that a shift reaches, by a sum of profiles."""
        costs = 1 / (total / total.max() + _UNSEEN)
        return np.pad(costs, self._reach, constant_values=1 / _UNSEEN)

    def match(self, number: int, time: float, costs: Floats) -> Floats:
        """Return the cost of each shift of that time."""
        return np.correlate(costs, self.at(number, time))[::-1]

    def near(self, match: Floats) -> float:
        """Return the best shift within half a pulse."""
        return self._shift(match, self._near.start + int(match[self._near].argmin()))

    def has_dip(self, match: Floats) -> bool:
        """Whether that lies within the half pulse, and not at its end."""
        return 0 < int(match[self._near].argmin()) < _POINTS_PER_PULSE

    def anywhere(self, match: Floats) -> float:
        """Return the best shift of all."""
        return self._shift(match, 1 + int(match[1:-1].argmin()))

    def cost_of(self, match: Floats, shift: float) -> float:
        """Return the cost of a shift."""
        return float(match[self._reach + round(shift / self._step)])

    def _shift(self, match: Floats, point: int) -> float:
        return self._step * (point - self._reach + parabola(*-match[point - 1 : point + 2])[0])


def _followed(heard: Heard, profiles: _Profiles) -> tuple[Integers, Floats]:
    """Match each slot with the mean of those before it. Return the runs, and the places."""
    slots, runs, places = heard.slots, heard.runs.copy(), heard.starts.copy()
    period = float(np.median(np.diff(heard.starts) / np.diff(slots)))
    place, total, usual, count, off_track, k = places[0], profiles.at(0, places[0]), 0.0, 1, 0, 1
    while k < len(slots):
        gap, is_new = slots[k] - slots[k - 1], runs[k] != runs[k - 1]
        place = heard.starts[k] if is_new else place + gap * period
        match = profiles.match(k, place, profiles.costs(total))
        near, best = profiles.near(match), profiles.anywhere(match)
        cost, least = profiles.cost_of(match, near), profiles.cost_of(match, best)
        # A channel that has lost its strongest path still lies on paths that it used to have.
        is_astray = cost * _UNSEEN > _OFF_ALL_PATHS or not profiles.has_dip(match)
        is_elsewhere = cost > _STEP_ODDS * least and least < _AS_USUAL * usual
        off_track = (off_track + 1) * (is_astray and is_elsewhere)
        if is_new:
            places[k] = place = place + best
            off_track = 0
        elif off_track == _SLOTS_TO_STEP:
            k -= off_track - 1
            runs[k:] += 1
            continue
        elif off_track:
            places[k] = place
        else:
            count, places[k] = min(count + 1, _MEMORY), place + near
            usual += (cost - usual) / (count - 1)
            place += near * 2 * (2 * count - 1) / (count * (count + 1))
            period += near * 6 / (count * (count + 1)) / gap
            total += profiles.at(k, place)
        k += 1
    return runs, places


def _smoothed(heard: Heard, places: Floats, smoother: Smoother) -> Floats:
    smooth, powers = np.empty(len(places)), heard.powers
    for run in heard.each_run():
        smooth[run] = smoother.line(heard.slots[run], places[run], powers[run])
    return smooth
