# SPDX-License-Identifier: GPL-3.0-or-later
"""Measuring the period that the bursts really keep, when it is not the one given."""

import math
from collections.abc import Sequence

import numpy as np

from .sightings import Sighting
from .strays import MOST_DRIFT, PERIODS_TO_LOCK, SLOTS_TO_LOCK

# So many slots with senders, all a multiple of some number apart, show a period that is too short.
SLOTS_FOR_STRIDE = 8


def stride_of(slots: Sequence[int]) -> int:
    """Return the largest divisor of the gaps between these slots."""
    return math.gcd(*(slot - slots[0] for slot in slots))


def of_slots(
    slots: Sequence[int], tracked: float, given: float, zone: float, *, may_take_turns: bool
) -> float | None:
    """Return the period of these slots with senders, if it cannot be the one given.

    `tracked` is the timing's period. If the senders `may_take_turns` with one that lies outside
    the zone, regular empty slots prove nothing.
    """
    if len(slots) >= SLOTS_FOR_STRIDE and (stride := stride_of(slots)) > 1 and not may_take_turns:
        return stride * tracked
    span = slots[-1] - slots[0] if slots else 0
    excess = abs(tracked - given) - MOST_DRIFT * given
    return tracked if span and excess * span > zone / 2 else None


def of_strays(sightings: Sequence[Sighting], given: float, tolerance: float) -> float | None:
    """Return the period that the latest sender has kept, if slots cannot follow that."""
    own_sightings = [each for each in sightings if each.sender == sightings[-1].sender]
    own = _steady_gap(own_sightings, tolerance)
    if own is None or _can_follow(*own, given, tolerance):
        return None
    # Senders that take turns keep a shorter period together.
    together = _steady_gap(sightings, tolerance)
    is_shorter = together and together[0] < own[0] / 2 - tolerance
    return together[0] if together and is_shorter else own[0]


def _steady_gap(sightings: Sequence[Sighting], tolerance: float) -> tuple[float, int] | None:
    """Return the gap that most of them keep, and how many do."""
    gaps = np.diff(sorted(each.arrival for each in sightings))
    gaps = np.sort(gaps[gaps > tolerance])
    if len(gaps) < SLOTS_TO_LOCK - 1:
        return None
    steady = gaps[np.abs(gaps - gaps[len(gaps) // 2]) <= tolerance]
    return (float(steady.mean()), len(steady)) if 2 * len(steady) > len(gaps) else None


def _can_follow(gap: float, count: int, period: float, tolerance: float) -> bool:
    """Whether the mean of `count` gaps is a whole number of periods, and few enough for a lock."""
    error, slots = abs(math.remainder(gap, period)), round(gap / period)
    is_multiple = error <= gap * MOST_DRIFT + tolerance / count
    return is_multiple and 1 <= slots <= PERIODS_TO_LOCK / (SLOTS_TO_LOCK - 1)
