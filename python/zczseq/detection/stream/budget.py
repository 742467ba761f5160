# SPDX-License-Identifier: GPL-3.0-or-later
"""Load shedding: the limits on the receiver's work when the input is full of other signals.

Work that ends in a burst is not counted. Work that ends in nothing, or in an ambiguous burst, is
wasted: it fills a leaky bucket, and the hits that caused it are remembered as clutter. While the
bucket is full, hits that resemble the clutter are shed. Each burst found drains some of it.

Work is counted in reads of the residual, so a result does not depend on the machine.
"""

import collections
import enum
from collections.abc import Iterable

from ..decision import Rule
from .scan import NO_SEQUENCE, Hit

# Most hits are noise, and take this many reads to dismiss. So many are allowed per burst length.
_READS_AT_NOISE, _HITS_PER_LENGTH = 5, 32
# The reads that may be wasted: at once, and then for each burst length. A read is some 0.1 ms.
_WASTED_READS, _WASTED_READS_PER_LENGTH = 400, 1
# Each burst allows `_WASTED_READS` more, up to this credit. So do the first few ambiguous ones.
_MOST_CREDIT, _FREE_AMBIGUOUS = 8000, 4
# The bucket also leaks this much for each false alarm that `false_alarm` allows.
_READS_PER_FALSE_ALARM = 1000
# Several senders in rich channels take fewer reads than this before their first report.
_MOST_UNREVIEWED_READS = 2500
# A hit resembles clutter up to a multiple of its score, as odds, and between two of its energy.
_MOST_SCORE, _LEAST_ENERGY, _MOST_ENERGY = 1.5, 1 / 30, 4
_REMEMBERED = 16


class Outcome(enum.Enum):
    """What a review has found."""

    BURST = enum.auto()
    AMBIGUOUS = enum.auto()  # it is reported, but may be something else
    NOTHING = enum.auto()


class _Bucket:
    """A leaky bucket. It keeps the position at which it will be empty, so chunks do not matter."""

    def __init__(self, size: float, leak_per_sample: float) -> None:
        self._size, self._leak, self._empty_at = size, leak_per_sample, -float("inf")

    def add(self, position: float, amount: float) -> None:
        self._empty_at = max(self._empty_at, position) + amount / self._leak

    def level(self, position: float) -> float:
        return max(self._empty_at - position, 0) * self._leak

    def is_full(self, position: float) -> bool:
        return self.level(position) > self._size


class Budget:
    """Counts the work on one unbroken stretch of a stream."""

    def __init__(self, rule: Rule) -> None:
        shortest = min(template.length for template in rule.templates)
        # The hits of three reaches are examined at one focus.
        at_once = 3 * max(template.reach for template in rule.templates) / shortest
        self._hits = _Bucket(_HITS_PER_LENGTH * at_once, _HITS_PER_LENGTH / shortest)
        asked_for = _READS_PER_FALSE_ALARM * rule.false_alarm
        self._wasted = _Bucket(_WASTED_READS, _WASTED_READS_PER_LENGTH / shortest + asked_for)
        self._clutter: collections.deque[Hit] = collections.deque(maxlen=_REMEMBERED)
        self._unreviewed_reads = 0  # spent on bursts that are still to be reviewed
        self._credit, self._ambiguous, self._has_run_out = 0.0, 0, False
        self._clear: collections.deque[float] = collections.deque()

    def kept(self, hits: list[Hit], focus: int) -> list[Hit]:
        """Return the hits that are not to be shed. One without a sequence costs nothing."""
        if self._hits.is_full(focus):
            return [hit for hit in hits if hit.guess.sequence == NO_SEQUENCE]
        if not self._wasted.is_full(focus):
            return hits
        self._has_run_out = True
        return [
            hit for hit in hits if hit.guess.sequence == NO_SEQUENCE or not self._is_clutter(hit)
        ]

    def was_nearly_shed(self, hit: Hit, position: float) -> bool:
        """Whether a hit is like the clutter, and was examined only as the budget had just eased."""
        is_tight = self._has_run_out and self._wasted.level(position) > _WASTED_READS / 2
        return is_tight and self._is_clutter(hit)

    def note_examination(self, hit: Hit, focus: int, reads: int, *, is_open: bool) -> None:
        """Count the work on a hit. It `is_open` while a burst near it awaits its review."""
        self._hits.add(focus, 1)
        if reads > _READS_AT_NOISE:
            self._unreviewed_reads += reads
            if not is_open or self._unreviewed_reads > _MOST_UNREVIEWED_READS:
                self._charge(hit, focus)

    def note_review(self, hit: Hit, start: float, reads: int, outcome: Outcome) -> None:
        """Count the outcome on the burst at `start`, to which a hit has led."""
        self.advance_to(start)
        self._unreviewed_reads += reads
        self._ambiguous += outcome is Outcome.AMBIGUOUS
        if outcome is Outcome.BURST or (
            outcome is Outcome.AMBIGUOUS and self._ambiguous <= _FREE_AMBIGUOUS
        ):
            self._unreviewed_reads = 0
            self._add_credit(start)
        else:
            self._charge(hit, start)

    def note_clear(self, starts: Iterable[float]) -> None:
        """Take the starts of the next clear bursts, which lie far ahead of the focus."""
        self._clear.extend(starts)

    def advance_to(self, position: float) -> None:
        """Credit the clear bursts before `position`, so that all bursts count in stream order."""
        while self._clear and self._clear[0] < position:
            self._add_credit(self._clear.popleft())

    def _is_clutter(self, hit: Hit) -> bool:
        return any(_resembles(hit, clutter) for clutter in self._clutter)

    def _add_credit(self, position: float) -> None:
        paid = min(self._wasted.level(position), _WASTED_READS)
        self._wasted.add(position, -paid)
        self._credit = min(self._credit + _WASTED_READS - paid, _MOST_CREDIT)

    def _charge(self, hit: Hit, position: float) -> None:
        covered = min(self._credit, self._unreviewed_reads)
        self._wasted.add(position, self._unreviewed_reads - covered)
        self._credit, self._unreviewed_reads = self._credit - covered, 0
        self._clutter.append(hit)


def _resembles(hit: Hit, clutter: Hit) -> bool:
    return (
        _LEAST_ENERGY * clutter.energy <= hit.energy <= _MOST_ENERGY * clutter.energy
        and hit.score * (1 - clutter.score) <= _MOST_SCORE * clutter.score * (1 - hit.score)
    )
