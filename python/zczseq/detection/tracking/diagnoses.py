# SPDX-License-Identifier: GPL-3.0-or-later
"""A tracker's diagnoses of bursts that do not keep to its slots."""

import math
from collections.abc import Sequence

from ..._units import seconds
from . import period
from .strays import LockCandidate, Strays

# An index must arrive twice in so many slots before "same_index" is diagnosed.
_SLOTS_FOR_SAME_INDEX = 2


class TimingDiagnoses:
    """Keeps the sentences for "wrong_period", "outside_zone" and "same_index"."""

    def __init__(self) -> None:
        self._sentences: dict[str, str] = {}
        self._slots_with_duplicates = 0

    @property
    def has_outside_zone(self) -> bool:
        """Whether a sender has kept the period outside the zone since the last lock."""
        return "outside_zone" in self._sentences

    def sentences(
        self, slots: Sequence[int], tracked: float, given: float, zone: float, samp_rate: float
    ) -> dict[str, str]:
        """Return the diagnoses by kind. The arguments are those of `period.of_slots`."""
        other = period.of_slots(slots, tracked, given, zone, may_take_turns=self.has_outside_zone)
        found = {} if other is None else {"wrong_period": wrong_period(other, given, samp_rate)}
        found |= self._sentences
        if "wrong_period" in found:  # a wrong period also puts bursts outside the zone
            found.pop("outside_zone", None)
        return found

    def check_period(
        self, strays: Strays, lock: LockCandidate | None, given: float, samp_rate: float
    ) -> None:
        """Diagnose the period from the bursts outside the slots, or from those of a new lock."""
        since = lock.since if lock else -math.inf
        recent = [each for each in strays.sightings if each.arrival >= since]
        if other := period.of_strays(recent, given, strays.tolerance):
            self._sentences["wrong_period"] = wrong_period(other, given, samp_rate)
        elif lock:
            self._sentences.pop("wrong_period", None)
        elif strays.is_full:
            self._sentences.setdefault("wrong_period", _no_period(given, samp_rate))

    def note_duplicates(self, indices: Sequence[int]) -> None:
        """Take the indices that arrived twice in one slot."""
        self._slots_with_duplicates += bool(indices)
        if indices and self._slots_with_duplicates >= _SLOTS_FOR_SAME_INDEX:
            self._sentences["same_index"] = _same_index(indices[0])

    def note_outside_zone(self, sentence: str) -> None:
        """Take the sentence for a sender that keeps the period outside the zone."""
        self._sentences["outside_zone"] = sentence

    def note_lock(self) -> None:
        """Forget what lay outside the zone of the previous lock."""
        self._sentences.pop("outside_zone", None)


def span(samples: float, samp_rate: float) -> str:
    """Return a stretch in samples, and as a time if the rate is known."""
    count = f"{samples:,.1f}".removesuffix(".0") + " samples"
    return count if samp_rate == 1 else f"{count} ({seconds(samples / samp_rate)})"


def wrong_period(found: float, given: float, samp_rate: float) -> str:
    """Return the sentence for bursts that keep another period than the one given."""
    return (
        f"the bursts come every {span(found, samp_rate)}, not every {span(given, samp_rate)}; "
        "check the period and the sample rate"
    )


def _no_period(given: float, samp_rate: float) -> str:
    """Return the sentence for bursts that keep none."""
    return (
        f"bursts were found, but they keep no period of {span(given, samp_rate)}; "
        "check the period, and that the senders time their bursts"
    )


def outside_zone(index: int, lag: float, zone: float, samp_rate: float, *, is_known: bool) -> str:
    """Return the sentence for a burst that arrives `lag` samples after a slot's first sender.

    Its sender `is_known` if that index is in the slot too.
    """
    cause = (
        "it may be an echo beyond the prefix, or a second radio with that index"
        if is_known
        else "senders must share their timing, and lie within the zone"
    )
    return (
        f"index {index} arrives {span(abs(lag), samp_rate)} {'before' if lag < 0 else 'after'} "
        f"the slot's first sender, outside the zone of {span(zone, samp_rate)}; {cause}"
    )


def _same_index(index: int) -> str:
    """Return the sentence for two bursts of one sequence in a slot."""
    return f"index {index} arrives twice, at two carrier offsets; give each radio its own index"
