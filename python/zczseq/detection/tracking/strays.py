"""The bursts that lie in no known slot, and whether some of them keep a period."""

import collections
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..residual import Residual
from ..template import Template
from .sightings import Sighting

# Two radios' clocks differ by no more than this share.
MOST_DRIFT = 200e-6
# Two bursts may lie a period apart by chance. So many, within so many periods, do not.
_SLOTS_TO_LOCK, _PERIODS_TO_LOCK = 3, 64
_MOST_SIGHTINGS, _MOST_EXCERPTS = 96, 16


class Rhythm(NamedTuple):
    """Sightings in slots `period` samples apart, by the slots' numbers; the latest is 0."""

    period: float
    slots: dict[int, list[Sighting]]

    @property
    def since(self) -> float:
        """The first arrival in the latest slots that are enough for a lock."""
        return self.slots[sorted(self.slots)[-_SLOTS_TO_LOCK]][0].arrival


class Strays:
    """The latest such bursts. The `excerpts` about them serve if they prove to be in slots."""

    def __init__(self, period: float, template: Template) -> None:
        self.excerpts = collections.deque[Residual](maxlen=_MOST_EXCERPTS)
        self._sightings = collections.deque[Sighting](maxlen=_MOST_SIGHTINGS)
        self._period, self._reach = period, template.reach
        self._zone = template.zone + template.resolution

    @property
    def is_full(self) -> bool:
        """Whether there have been more than are kept."""
        return len(self._sightings) == _MOST_SIGHTINGS

    def add(self, new: Sighting, samples: Residual, position: int) -> bool:
        """Keep a burst that arrived at this position, unless it is known. Say if it is new."""
        if any(new.is_near(each, self._zone) for each in self._sightings):
            return False
        if not self.excerpts or abs(self.excerpts[-1].begin + self._reach - position) > self._zone:
            self.excerpts.append(
                samples.excerpt(position - self._reach, position + 2 * self._reach)
            )
        self._sightings.append(new)
        return True

    def forget(self, is_explained: Callable[[Sighting], bool]) -> None:
        """Let go of some. Their excerpts stay."""
        kept = [each for each in self._sightings if not is_explained(each)]
        self._sightings.clear()
        self._sightings.extend(kept)

    def rhythm(self) -> Rhythm | None:
        """Return the latest burst and those in step with it, if they fill enough slots."""
        ages = self._sightings[-1].arrival - np.array([each.arrival for each in self._sightings])
        numbers = np.round(ages / self._period)
        is_possible = (numbers >= 0) & (numbers <= _PERIODS_TO_LOCK)
        is_possible &= np.abs(ages - numbers * self._period) <= ages * MOST_DRIFT + self._zone
        periods = (ages / np.maximum(numbers, 1))[is_possible & (numbers > 0)].tolist()
        best = None
        # Senders differ in their delays, so the nominal period stands unless another explains more.
        for period in self._period, *periods:
            slots = collections.defaultdict(list)
            is_in_step = is_possible & (np.abs(ages - numbers * period) <= self._zone)
            for place in np.flatnonzero(is_in_step).tolist():
                slots[-int(numbers[place])].append(self._sightings[place])
            if len(slots) >= (len(best.slots) + 1 if best else _SLOTS_TO_LOCK):
                best = Rhythm(period, slots)
        return best

    def other_period(self, since: float) -> float | None:
        """Return the period that the latest sender has kept, if slots cannot follow that."""
        recent = [each for each in self._sightings if each.arrival >= since]
        own = self._steady_gap([each for each in recent if each.sender == recent[-1].sender])
        if own is None or self._can_follow(*own):
            return None
        # Senders that take turns keep a shorter period together.
        together = self._steady_gap(recent)
        is_shorter = together and together[0] < own[0] / 2 - self._zone
        return together[0] if together and is_shorter else own[0]

    def _steady_gap(self, sightings: list[Sighting]) -> tuple[float, int] | None:
        """Return the gap that most of them keep, and how many do."""
        gaps = np.diff(sorted(each.arrival for each in sightings))
        gaps = np.sort(gaps[gaps > self._zone])
        if len(gaps) < _SLOTS_TO_LOCK - 1:
            return None
        steady = gaps[np.abs(gaps - gaps[len(gaps) // 2]) <= self._zone]
        return (float(steady.mean()), len(steady)) if 2 * len(steady) > len(gaps) else None

    def _can_follow(self, gap: float, count: int) -> bool:
        error, slots = abs(math.remainder(gap, self._period)), round(gap / self._period)
        is_multiple = error <= gap * MOST_DRIFT + self._zone / count
        return is_multiple and 1 <= slots <= _PERIODS_TO_LOCK / (_SLOTS_TO_LOCK - 1)
