# SPDX-License-Identifier: GPL-3.0-or-later
"""The bursts that lie in no known slot, and whether enough of them keep the period for a lock."""

import collections
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..residual import Residual
from ..template import Template
from .sightings import Sighting

# Two radios' clocks differ by no more than this share.
MOST_DRIFT = 200e-6
# Two bursts may lie a period apart by chance. So many, within so many periods, do not.
SLOTS_TO_LOCK, PERIODS_TO_LOCK = 3, 64
_MOST_SIGHTINGS, _MOST_EXCERPTS = 96, 16


class LockCandidate(NamedTuple):
    """Sightings in slots `period` samples apart, by the slots' numbers; the latest is 0."""

    period: float
    slots: dict[int, list[Sighting]]

    @property
    def since(self) -> float:
        """The first arrival in the latest slots that are enough for a lock."""
        return self.slots[sorted(self.slots)[-SLOTS_TO_LOCK]][0].arrival


class Strays:
    """The latest such bursts.

    Attributes:
        excerpts: the samples around them, kept so that their slots can be read after a lock.
        tolerance: the samples by which two arrivals in one slot may differ.
    """

    def __init__(self, period: float, template: Template) -> None:
        self.excerpts = collections.deque[Residual](maxlen=_MOST_EXCERPTS)
        self._sightings = collections.deque[Sighting](maxlen=_MOST_SIGHTINGS)
        self._period, self._reach = period, template.reach
        self.tolerance = template.zone + template.resolution

    @property
    def is_full(self) -> bool:
        """Whether there have been more than are kept."""
        return len(self._sightings) == _MOST_SIGHTINGS

    @property
    def sightings(self) -> list[Sighting]:
        """The bursts, oldest first."""
        return list(self._sightings)

    def add(self, new: Sighting, samples: Residual, position: int) -> bool:
        """Keep a burst that arrived at this position, unless it is known. Say if it is new."""
        if any(new.is_near(each, self.tolerance) for each in self._sightings):
            return False
        if (
            not self.excerpts
            or abs(self.excerpts[-1].begin + self._reach - position) > self.tolerance
        ):
            self.excerpts.append(
                samples.excerpt(position - self._reach, position + 2 * self._reach)
            )
        self._sightings.append(new)
        return True

    def forget(self, is_explained: Callable[[Sighting], bool]) -> None:
        """Drop the bursts that are explained, but keep their excerpts."""
        kept = [each for each in self._sightings if not is_explained(each)]
        self._sightings.clear()
        self._sightings.extend(kept)

    def lock_candidate(self) -> LockCandidate | None:
        """Return the latest burst and those in step with it, if they fill enough slots."""
        ages = self._sightings[-1].arrival - np.array([each.arrival for each in self._sightings])
        numbers = np.round(ages / self._period)
        is_possible = (numbers >= 0) & (numbers <= PERIODS_TO_LOCK)
        is_possible &= np.abs(ages - numbers * self._period) <= ages * MOST_DRIFT + self.tolerance
        periods = (ages / np.maximum(numbers, 1))[is_possible & (numbers > 0)].tolist()
        best = None
        # Senders differ in their delays, so the nominal period stands unless another explains more.
        for period in self._period, *periods:
            slots = collections.defaultdict(list)
            is_in_step = is_possible & (np.abs(ages - numbers * period) <= self.tolerance)
            for place in np.flatnonzero(is_in_step).tolist():
                slots[-int(numbers[place])].append(self._sightings[place])
            if len(slots) >= (len(best.slots) + 1 if best else SLOTS_TO_LOCK):
                best = LockCandidate(period, slots)
        return best
