# SPDX-License-Identifier: GPL-3.0-or-later
"""The order in which the scan's hits are examined, along one unbroken stretch of a stream.

The kernel's sieve takes out the clear bursts first. Of the hits that are left, the earliest sets
the focus, and the strongest near it is examined. A burst that passes is cancelled, its ghosts with
it. The windows that it touched are scanned again, which may uncover a weaker burst. Once the focus
has left a burst well behind, it is reviewed and reported.

Every decision rests on a fixed stretch around the focus, and waits until the sieve has passed it.
That is why the chunks do not matter, and why the delay is bounded. In reaches from the focus:

    −8   samples before this are forgotten
    −3   bursts before this have been reported
    −2   bursts before this are reviewed; a new one may start from here
     0   the focus
    +2   hits up to here compete to be examined next
    +3   a new burst may start up to here, and the hits up to here must be known
    +5   the clear bursts up to here must have been taken out
"""

import bisect
import collections
import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import _kernel
from .. import mismatch
from ..cancellation import Canceller, Found, error_of
from ..decision import Rule
from ..diagnoses import Sign
from ..fitting import Burst
from ..receiver import Estimate, Receiver
from ..residual import MISSING, Residual
from ..template import Samples
from .budget import Budget, Outcome
from .scan import NO_SEQUENCE, Hit, Scan

# Distances from the focus, in reaches. A reach is the longest burst with its echoes. A hit may
# be the ghost of a burst one reach away, and a burst may hide another one reach away.
_HITS_AHEAD, _STARTS_AHEAD, _SAMPLES_AHEAD = 2, 3, 5
_STARTS_BEHIND, _UNSETTLED_BEHIND, _SAMPLES_BEHIND = 2, 3, 8

# Fewer samples than this share of a reach are not worth a call to the kernel.
_STEPS_PER_REACH = 4

_WINDOW, _ENERGY, _START = map(operator.attrgetter, ("window", "energy", "estimate.start"))


class Report(NamedTuple):
    """An estimate that is held until all earlier bursts are reported, and its fit."""

    estimate: Estimate
    source: Burst | _kernel.ClearBurst


class Queue:
    """Finds the bursts in one stretch. Positions count from its first sample."""

    def __init__(
        self,
        rule: Rule,
        scans: Sequence[Scan],
        antennas: int,
        threads: int,
        signs: collections.Counter[Sign],
    ) -> None:
        self._reach = max(template.reach for template in rule.templates)
        self._threads, self._scans = threads, scans
        self._budget = Budget(rule)
        before = _SAMPLES_BEHIND * self._reach
        self._residual = Residual(np.full((antennas, before), MISSING), -before)
        self._canceller = Canceller(self._residual)
        self._receiver = Receiver(self._canceller, rule, signs)
        self._focus = -self._reach  # the furthest that it has been
        self._unreviewed: dict[Found, Hit] = {}  # each with the hit that led to it
        self._shed_until = -math.inf
        self._reports: list[Report] = []  # in the order of their starts
        self._ready: list[Estimate] = []
        self._hits: list[Hit] = []  # in the order of their windows
        self._sieve = _kernel.Sieve([scan.stage for scan in scans], self._focus)
        # How far the focus stays behind the newest sample.
        self._lag = max(
            self._sieve.scanned_lag + _STARTS_AHEAD * self._reach + 1,
            self._sieve.cleaned_lag + _SAMPLES_AHEAD * self._reach,
        )
        self._sifted = 0  # the samples that the sieve has been given
        self.take_best_score = self._sieve.take_best_score

    @property
    def latency(self) -> int:
        """How far `settled` may lag the samples received."""
        return self._lag + _UNSETTLED_BEHIND * self._reach + self._reach // _STEPS_PER_REACH

    @property
    def received(self) -> int:
        """The samples received."""
        return self._residual.end

    @property
    def settled(self) -> int:
        """Every burst that starts before this has been returned."""
        return self._focus - _UNSETTLED_BEHIND * self._reach

    def renew_budget(self) -> None:
        """Forget the work that has been wasted."""
        self._budget = Budget(self._receiver.rule)

    def set_rule(self, rule: Rule, scans: Sequence[Scan]) -> None:
        """Go on from the focus with other settings."""
        self._receiver.rule, self._scans, self._hits = rule, scans, []
        self._budget = Budget(rule)
        self._sieve.restage([scan.stage for scan in scans], self._focus)

    def process(self, samples: Samples) -> list[Estimate]:
        """Take the next antennas × samples, and return the bursts that are now settled."""
        self._residual.append(samples)
        if self.received < self._sifted + self._reach // _STEPS_PER_REACH:
            return []
        self._sifted, last = self.received, self.received - self._lag
        bursts, hits = self._sieve.advance(*self._residual.store, self.received, self._threads)
        self._hits += self._hits_of(hits)
        for stage, fields, clear in bursts:
            self._add_report(Report(Estimate(self._scans[stage].template, *fields), clear))
        self._budget.note_clear(fields[1] for _, fields, _ in bursts)
        while self._hits and (focus := self._hits[0].window) <= last:
            self._move_focus(focus)
            self._examine_near(focus)
        scanned = self.received - self._sieve.scanned_lag
        next_hit = self._hits[0].window if self._hits else scanned
        # A review changes samples that the next windows look back on, so those come first.
        self._move_focus(min(next_hit, scanned - self._sieve.history))
        if not self._unreviewed:
            self._move_focus(next_hit)
        self._residual.forget_before(self._focus - _SAMPLES_BEHIND * self._reach)
        ready, self._ready = self._ready, []
        return ready

    def recent(self) -> Samples:
        """Return the samples of any burst that has partly arrived, and some before."""
        return self._residual.read(max(self.received - 2 * self._reach, 0), self.received).copy()

    def finish(self) -> list[Estimate]:
        """End the stretch, and return the remaining bursts."""
        return self.process(np.full((1, self.latency), MISSING))

    def _hits_of(self, hits: list["_kernel.StageHit"]) -> list[Hit]:
        return [each for hit in hits for each in self._scans[hit[0]].hits(*hit[1:])]

    def _add_report(self, report: Report) -> None:
        bisect.insort(self._reports, report, key=_START)

    def _before(self, position: int) -> int:
        """Return how many hits have a window that starts before `position`."""
        return bisect.bisect_left(self._hits, position, key=_WINDOW)

    def _rescan(self, changed: Sequence[Found]) -> None:
        """Scan the windows that hold changed samples, or that compare their energy with such."""
        begin = max(
            min(found.burst.origin for found in changed) - self._reach, self._earliest_start
        )
        end = max(found.burst.end for found in changed) + self._sieve.history
        hits = self._sieve.rescan(*self._residual.store, begin, end)
        self._hits[self._before(begin) : self._before(end)] = self._hits_of(hits)

    @property
    def _earliest_start(self) -> int:
        return self._focus - _STARTS_BEHIND * self._reach

    def _move_focus(self, focus: int) -> None:
        if focus <= self._focus:
            return
        self._focus = focus
        for found in sorted(self._unreviewed, key=lambda found: found.burst.starts[0]):
            if found.burst.starts[0] >= self._earliest_start:
                break
            hit = self._unreviewed.pop(found)
            if found in self._canceller.found:
                self._review(found, hit)
        self._budget.advance_to(self._earliest_start)
        due = bisect.bisect_left(self._reports, self.settled, key=_START)
        for estimate, source in self._reports[:due]:
            is_ambiguous = isinstance(source, Burst) and mismatch.overlaps_ambiguous(
                self._canceller, source
            )
            self._ready.append(estimate._replace(ambiguous=True) if is_ambiguous else estimate)
        del self._reports[:due]
        self._canceller.found = [
            found for found in self._canceller.found if found.burst.end > self.settled - self._reach
        ]

    def _review(self, found: Found, hit: Hit) -> None:
        template, start, reads = found.burst.template, found.burst.starts[0], self._residual.reads
        # With its echoes, it must not move back past what has been reported.
        allowed = (start - template.reach + 2 * template.spread, start + template.reach)
        has_shed = start - self._reach < self._shed_until
        outcome = Outcome.NOTHING
        if reviewed := self._receiver.review(found, allowed, has_shed=has_shed):
            estimate, burst = reviewed
            if self._budget.was_nearly_shed(hit, start):
                estimate = estimate._replace(ambiguous=True)
            self._add_report(Report(estimate, burst))
            is_one = mismatch.is_one_burst(self._canceller, burst, is_ambiguous=estimate.ambiguous)
            outcome = Outcome.BURST if is_one else Outcome.AMBIGUOUS
        self._budget.note_review(hit, start, self._residual.reads - reads, outcome)

    def _examine_near(self, focus: int) -> None:
        if self._shed_near(focus):
            return
        hit = self._next_hit(focus)
        self._hits.remove(hit)
        if hit.guess.sequence == NO_SEQUENCE:
            if not self._clear_near(hit):
                self._receiver.count_stranger(hit.guess.template, hit.window)
        elif not self._is_cancellation_error(hit):
            reads = self._residual.reads
            if changed := self._examine(hit, focus):
                self._unreviewed = dict.fromkeys(changed, hit) | self._unreviewed
                self._rescan(changed)
            else:
                self._drop_repeats(hit)
            is_open = not all(found.is_silent for found in self._unreviewed)
            self._budget.note_examination(hit, focus, self._residual.reads - reads, is_open=is_open)

    def _shed_near(self, focus: int) -> int:
        """Drop the hits that could be examined next but are over the budget. Return how many."""
        near = self._hits[: self._before(focus + _STARTS_AHEAD * self._reach + 1)]
        kept = self._budget.kept(near, focus)
        if shed := len(near) - len(kept):
            self._hits[: len(near)] = kept
            self._shed_until = max(self._shed_until, near[-1].window)
            self._receiver.signs[Sign.SHED] += shed
        return shed

    def _examine(self, hit: Hit, focus: int) -> list[Found]:
        """Cancel the burst of a hit, if there is one. Return all bursts that have changed."""
        allowed = (self._earliest_start, focus + _STARTS_AHEAD * self._reach)
        beside = [each for each in self._clear_near(hit) if each[0].start >= allowed[0]]
        # Most hits are noise. If this one is a burst, the clear bursts beside it are fitted again.
        if beside and not self._receiver.finds_anything(
            hit.guess, allowed, may_be_spread=hit.is_spread
        ):
            return []
        for estimate, clear in beside:
            self._reports = [each for each in self._reports if each.source is not clear]
            self._unreviewed[self._receiver.take_up(estimate, clear)] = hit
        return self._receiver.examine(hit.guess, allowed, may_be_spread=hit.is_spread)

    def _drop_repeats(self, hit: Hit) -> None:
        near = self._before(hit.window + self._reach)
        self._hits[:near] = [other for other in self._hits[:near] if not other.repeats(hit)]

    def _next_hit(self, focus: int) -> Hit:
        """Return the strongest hit near the focus, unless it may be a piece of a later burst."""
        near, further = (
            max(self._hits[: self._before(focus + reaches * self._reach + 1)], key=_ENERGY)
            for reaches in (_HITS_AHEAD, _STARTS_AHEAD)
        )
        if further is near:
            return near
        return max(self._hits[: self._before(further.window - self._reach)], key=_ENERGY)

    def _clear_near(self, hit: Hit) -> list[tuple[Estimate, _kernel.ClearBurst]]:
        """Return the clear bursts that may touch the burst of a hit."""
        first, end = (
            bisect.bisect(self._reports, hit.window + reaches * self._reach, key=_START)
            for reaches in (-2, 2)
        )
        near = self._reports[first:end]
        return [(estimate, source) for estimate, source in near if not isinstance(source, Burst)]

    def _is_cancellation_error(self, hit: Hit) -> bool:
        """Whether `hit` is weak enough to be the error left by a cancelled burst in its window."""
        has_lookalikes = hit.guess.template.root_of(hit.guess.sequence) is not None
        if has_lookalikes and mismatch.is_misfit(self._canceller, hit.guess, hit.energy):
            return True
        length = hit.guess.template.body
        for found in self._canceller.found:
            burst = found.burst
            if burst.origin < hit.window + length and hit.window < burst.end:
                share = burst.overlap(hit.window, length) + 1e-5
                if hit.energy < _kernel.ERROR_PEAKS * share * error_of(burst):
                    return True
        return False
