"""The order in which the scan's hits are examined, along one unbroken stretch of a stream.

The earliest hit sets the focus. The strongest hit near it is examined, and a burst that passes is
cancelled, its ghosts with it. The windows that it touched are scanned again, which may uncover a
weaker burst. Once the focus has left a burst well behind, it is reviewed and reported.

Every decision rests on a fixed stretch around the focus, and waits until all of that has arrived.
That is why the chunks do not matter, and why the delay is bounded. In reaches from the focus:

    −8   samples before this are forgotten
    −3   bursts before this have been reported
    −2   bursts before this are reviewed; a new one may start from here
     0   the focus
    +2   hits up to here compete to be examined next
    +3   a new burst may start up to here
    +5   samples up to here must have arrived
"""

import bisect
import collections
import operator
from collections.abc import Sequence

import numpy as np

from .. import mismatch
from ..cancellation import Canceller, Found, error_of
from ..decision import Rule
from ..diagnoses import Sign
from ..receiver import Estimate, Receiver
from ..residual import MISSING, Residual
from ..template import Samples, Template
from .scan import NO_SEQUENCE, Hit, Scan

# Distances from the focus, in reaches. A reach is the longest burst with its echoes. A hit may
# be the ghost of a burst one reach away, and a burst may hide another one reach away.
_HITS_AHEAD, _STARTS_AHEAD, _SAMPLES_AHEAD = 2, 3, 5
_STARTS_BEHIND, _UNSETTLED_BEHIND, _SAMPLES_BEHIND = 2, 3, 8

# Hits examined per burst length, at the most. Beyond that they are shed, and counted.
_EXAMINATIONS_PER_BURST = 32

_WINDOW, _ENERGY = operator.attrgetter("window"), operator.attrgetter("energy")


def latency_of(templates: Sequence[Template]) -> int:
    """Return how far `Queue.settled` may lag the samples received."""
    return (_SAMPLES_AHEAD + _UNSETTLED_BEHIND) * max(template.reach for template in templates)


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
        self._latency, self._threads = latency_of(rule.templates), threads
        self._earned_per_sample = _EXAMINATIONS_PER_BURST / min(t.length for t in rule.templates)
        self._budget = self._most_budget = _STARTS_AHEAD * self._reach * self._earned_per_sample
        before = _SAMPLES_BEHIND * self._reach
        self._residual = Residual(np.full((antennas, before), MISSING), -before)
        self._canceller = Canceller(self._residual)
        self._receiver = Receiver(self._canceller, rule, signs)
        self._focus = -self._reach  # the furthest that it has been
        self._unreviewed: list[Found] = []
        self._estimates: list[Estimate] = []  # reviewed, and waiting for their turn
        self._ready: list[Estimate] = []
        self.set_rule(rule, scans)

    @property
    def received(self) -> int:
        """The samples received."""
        return self._residual.end

    @property
    def settled(self) -> int:
        """Every burst that starts before this has been returned."""
        return self._focus - _UNSETTLED_BEHIND * self._reach

    def set_rule(self, rule: Rule, scans: Sequence[Scan]) -> None:
        """Go on from the focus with other settings."""
        self._receiver.rule, self._scans = rule, scans
        self._scanned = self._focus  # windows that start before this have been scanned
        self._hits: list[Hit] = []  # in the order of their windows

    def process(self, samples: Samples) -> list[Estimate]:
        """Take the next antennas × samples, and return the bursts that are now settled."""
        self._residual.append(samples)
        scannable = self.received - self._reach
        if scannable < self._scanned + self._reach // 4 and not self._hits:
            return []  # not worth a call to the kernel yet
        self._scan(self._scanned, scannable, self._threads)
        self._scanned = max(self._scanned, scannable)
        while True:
            focus = self._hits[0].window if self._hits else self._scanned
            # A review changes samples that the next windows look back on, so those come first.
            self._move_focus(min(focus, self._scanned - _HITS_AHEAD * self._reach))
            if not self._hits or focus + _SAMPLES_AHEAD * self._reach > self.received:
                break
            self._examine_near(focus)
        self._residual.forget_before(self._focus - _SAMPLES_BEHIND * self._reach)
        ready, self._ready = self._ready, []
        return ready

    def finish(self) -> list[Estimate]:
        """End the stretch, and return the remaining bursts."""
        return self.process(np.full((1, self._latency), MISSING))

    def _scan(self, begin: int, end: int, threads: int = 1) -> None:
        """Replace the hits of the windows that start from `begin` up to `end`."""
        hits = [
            hit for scan in self._scans for hit in scan.hits(self._residual, begin, end, threads)
        ]
        if begin < end:
            self._hits[self._before(begin) : self._before(end)] = sorted(hits, key=_WINDOW)

    def _before(self, position: int) -> int:
        """Return how many hits have a window that starts before `position`."""
        return bisect.bisect_left(self._hits, position, key=_WINDOW)

    def _rescan(self, changed: Sequence[Found]) -> None:
        """Scan the windows that hold changed samples, or that compare their energy with such."""
        begin = max(
            min(found.burst.origin for found in changed) - self._reach, self._earliest_start
        )
        history = max(scan.history for scan in self._scans)
        end = min(max(found.burst.end for found in changed) + history, self._scanned)
        self._scan(begin, end)

    @property
    def _earliest_start(self) -> int:
        return self._focus - _STARTS_BEHIND * self._reach

    def _move_focus(self, focus: int) -> None:
        if focus <= self._focus:
            return
        earned = (focus - self._focus) * self._earned_per_sample
        self._budget = min(self._budget + earned, self._most_budget)
        self._focus = focus
        self._unreviewed.sort(key=lambda found: found.burst.starts[0])
        while self._unreviewed and self._unreviewed[0].burst.starts[0] < self._earliest_start:
            found = self._unreviewed.pop(0)
            if found not in self._canceller.found:
                continue
            # With its echoes, it must not move back past what has been reported.
            template, start = found.burst.template, found.burst.starts[0]
            allowed = (start - template.reach + 2 * template.spread, start + template.reach)
            if estimate := self._receiver.review(found, allowed):
                self._estimates.append(estimate)
        self._estimates.sort(key=lambda estimate: estimate.paths.start)
        while self._estimates and self._estimates[0].paths.start < self.settled:
            estimate = self._estimates.pop(0)
            ambiguous = estimate.ambiguous or mismatch.is_in_doubt(self._canceller, estimate.burst)
            self._ready.append(estimate._replace(ambiguous=ambiguous))
        self._canceller.found = [
            found for found in self._canceller.found if found.burst.end > self.settled - self._reach
        ]

    def _examine_near(self, focus: int) -> None:
        hit = self._next_hit(focus)
        self._hits.remove(hit)
        if hit.guess.sequence == NO_SEQUENCE:
            self._receiver.count_stranger(hit.guess.template, hit.window)
            return
        if self._is_cancellation_error(hit):
            return
        if self._budget < 1:
            self._receiver.signs[Sign.SHED] += 1
            return
        self._budget -= 1
        allowed = (self._earliest_start, focus + _STARTS_AHEAD * self._reach)
        changed = self._receiver.examine(hit.guess, allowed, may_be_spread=hit.is_spread)
        if changed:
            self._unreviewed += [found for found in changed if found not in self._unreviewed]
            self._rescan(changed)
        else:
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

    def _is_cancellation_error(self, hit: Hit) -> bool:
        """Whether `hit` lies too far below a burst in its window for that one's cancellation."""
        length = hit.guess.template.length - hit.guess.template.preamble.cp_len
        for found in self._canceller.found:
            burst = found.burst
            if burst.origin < hit.window + length and hit.window < burst.end:
                share = burst.overlap(hit.window, length) + 1e-5
                if hit.energy < 10 * share * error_of(burst):
                    return True
        return False
