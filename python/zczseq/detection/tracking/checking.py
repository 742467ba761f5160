# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a tracked slot.

A burst outside the zone looks like several users, so any unexpected user is checked by a survey: a
free-running search of the samples around the slot.
"""

import collections
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..diagnoses import Sign
from ..residual import Residual
from ..result import Detection, SlotDetection
from ..template import Template
from .explanations import Explanation
from .lookout import Lookout
from .outside import Outside
from .reading import OffsetReader, unstretched
from .sightings import SURE_ENERGY, Sighting
from .timing import Timing

_THOROUGH_EVERY = 8  # of so many slots, one is searched at every offset
# One index twice in a slot, with at least this ratio of energies, is two radios.
_DUPLICATE_SHARE = 0.01
# An earlier survey is reused while its bursts leave less than this times the power they left then.
_REUSE_LEVEL = 1.1

User = tuple[SlotDetection, Sighting]


class Contents(NamedTuple):
    """A slot's users, the bursts that overlap it from outside, and any index that it has twice."""

    users: list[User]
    strays: list[Sighting]
    duplicates: list[int]


@dataclass(frozen=True)
class Slot:
    """A slot to be read.

    Attributes:
        lost: the samples lost in gaps, which the timing counts and positions do not.
        stretch: the period over the senders' own.
        is_complete: whether all who may send are known to the timing.
        report: makes a detection of an estimate, given the position that it counts from.
    """

    number: int
    timing: Timing
    lost: float
    stretch: float
    is_complete: bool
    report: Callable[..., SlotDetection]

    @property
    def start(self) -> float:
        """Its position."""
        return self.timing.start_of(self.number) - self.lost

    def expects(self, sighting: Sighting) -> bool:
        """Whether that is a known sender at its usual place."""
        return self.timing.expects(self.number, sighting)


class SlotChecker:
    """Reads slot after slot. It moves a timing's zone where that makes room for a newcomer.

    Attributes:
        expects_overlap: whether the next slot is likely to be overlapped, and is surveyed first.
    """

    def __init__(
        self,
        templates: Sequence[Template],
        reader: OffsetReader,
        lookout: Lookout,
        signs: collections.Counter[Sign],
        samp_rate: float,
    ) -> None:
        self._templates, self._reader, self._lookout = templates, reader, lookout
        self._signs, self._samp_rate, self.expects_overlap = signs, samp_rate, False
        self._hidden: list[int] = []  # the duplicates that the last survey could not tell apart
        self._surveyed: tuple[Slot, Explanation] | None = None

    def read(self, slot: Slot, samples: Residual) -> Contents:
        """Return what a slot holds."""
        expects_overlap = self.expects_overlap or slot.timing.has_far_echoes(slot.number)
        users = None if expects_overlap else self._users(slot, samples)
        if users is None or sum(s.energy for _, s in users if not slot.expects(s)) > SURE_ENERGY:
            contents = self._checked(slot, samples, users)
        else:
            contents = Contents(users, [], [])
        self.expects_overlap = bool(contents.strays)
        return contents._replace(users=[u for u in contents.users if slot.timing.is_in_zone(u[1])])

    def _checked(self, slot: Slot, samples: Residual, users: list[User] | None) -> Contents:
        timing, explanation = slot.timing, self._best_explanation(slot, samples, users)
        seen = [self._sighting(slot, each) for each in explanation.bursts]
        has_moved = timing.make_room(slot.number, seen)
        is_stray = [not timing.is_in_zone(each) for each in seen]
        inside = [each for each, stray in zip(seen, is_stray, strict=True) if not stray]
        low, high = timing.zone_of(slot.number)
        outside = Outside(explanation, is_stray, (low - slot.lost, high - slot.lost))
        if users is None or has_moved or not outside.is_empty:
            is_thorough = not all(map(slot.expects, inside))
            users = self._users(slot, outside.rest, outside, is_thorough=is_thorough)
        if not outside.is_empty:  # the error of its cancellation may look like new users
            near = high - low
            users = [
                (user, own)
                for user, own in users
                if slot.expects(own) or any(own.is_near(each, near) for each in inside)
            ]
        return Contents(
            users, list(itertools.compress(seen, is_stray)), self._hidden or _duplicates(inside)
        )

    def _best_explanation(
        self, slot: Slot, samples: Residual, users: list[User] | None
    ) -> Explanation:
        """Return a free search's bursts, unless the slot's own users explain the samples better."""
        first, reach = round(slot.start), self._lookout.reach
        excerpt = samples.excerpt(*samples.held(first - reach, first + 2 * reach))
        if users is None and (again := self._as_surveyed(slot, excerpt)):
            return again
        free = Explanation(excerpt, self._lookout.survey(excerpt), self._templates, self._samp_rate)
        if users is None and any(each.ambiguous for each in free.bursts):
            users = self._users(slot, samples)
        own = [user for user, _ in users or []]
        self._hidden = (
            self._hidden_duplicates(slot, free) if len(own) > len(free.bursts) + 1 else []
        )
        alternative = own and Explanation(excerpt, own, self._templates, self._samp_rate)
        best = alternative if alternative and alternative.beats(free) else free
        self._surveyed = slot, best
        return best

    def _hidden_duplicates(self, slot: Slot, free: Explanation) -> list[int]:
        """Return the indices that are there again once they are cancelled.

        A free search takes two radios with one index for one whose gain changes, and a slot's
        search takes the second for many users.
        """
        if not any(each.ambiguous for each in free.bursts):
            return []
        seen = [self._sighting(slot, b) for b in (*free.bursts, *self._lookout.survey(free.rest))]
        return _duplicates([each for each in seen if slot.timing.is_in_zone(each)])

    def _as_surveyed(self, slot: Slot, excerpt: Residual) -> Explanation | None:
        """Return the bursts of the last survey, whole periods later, if they explain as much here.

        A stray that stays would otherwise cost a survey in every slot.
        """
        if self._surveyed is None or slot.number % _THOROUGH_EVERY == 0:
            return None
        then, known = self._surveyed
        shift = (slot.number - then.number) * slot.timing.period - (slot.lost - then.lost)
        bursts = [replace(each, start=each.start + shift) for each in known.bursts]
        again = Explanation(excerpt, bursts, self._templates, self._samp_rate)
        return again if again.level < _REUSE_LEVEL * known.level else None

    def _users(
        self,
        slot: Slot,
        samples: Residual,
        outside: Outside | None = None,
        *,
        is_thorough: bool = False,
    ) -> list[User]:
        first, length = round(slot.start), max(template.length for template in self._templates)
        users, is_cut = self._reader.users(
            unstretched(samples, first, length, slot.stretch),
            slot.start - first,
            [slot.timing.offset_of(sender) for sender in slot.timing.senders],
            self._signs,
            is_complete=slot.is_complete and not is_thorough,
            is_thorough=is_thorough or slot.number % _THOROUGH_EVERY == 0,
        )
        found = [
            slot.report(
                outside.with_echoes(each, first) if outside else each,
                first,
                truncated=is_cut,
                slot=slot.number,
                response=taps,
            )
            for each, taps in users
        ]
        return [(each, self._sighting(slot, each)) for each in found]

    def _sighting(self, slot: Slot, found: Detection) -> Sighting:
        return Sighting.of(found, self._templates, slot.lost, self._samp_rate)


def _duplicates(sightings: list[Sighting]) -> list[int]:
    return [
        one.sender[1]
        for one, other in itertools.combinations(sightings, 2)
        if one.sender == other.sender
        and _DUPLICATE_SHARE < one.energy / other.energy < 1 / _DUPLICATE_SHARE
    ]
