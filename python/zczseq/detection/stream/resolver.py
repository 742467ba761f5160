"""The second stage: from the scan's hits to bursts, along one unbroken stretch of a stream.

The earliest hit sets the focus. The strongest hit near it is examined, and a burst that passes is
subtracted, its ghosts with it. The windows that it touched are scanned again, which may uncover a
weaker burst. Once the focus has left a burst well behind, it is reviewed and reported.

Every decision rests on a fixed stretch around the focus, and waits until all of that has arrived.
That is why the chunks do not matter, and why the delay is bounded. In reaches from the focus:

    −5   samples before this are forgotten
    −3   bursts before this have been reported
    −2   bursts before this are reviewed; a new one may start from here
     0   the focus
    +2   hits up to here compete to be examined next
    +3   a new burst may start up to here
    +5   samples up to here must have arrived
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import fitting, paths
from ..fitting import Burst, Paths
from ..residual import MISSING, Residual
from ..template import Samples, Template
from . import doubts, impostors
from .judge import Judge, Verdict
from .scan import Hit, Scan

# Distances from the focus, in reaches. A reach is the longest burst with its echoes. A hit may
# be the ghost of a burst one reach away, and a burst may hide another one reach away.
_HITS_AHEAD, _STARTS_AHEAD, _SAMPLES_AHEAD = 2, 3, 5
_STARTS_BEHIND, _UNSETTLED_BEHIND, _SAMPLES_BEHIND = 2, 3, 5

# Hits examined per burst length, at the most. Beyond that they are dropped unseen.
_EXAMINATIONS_PER_BURST = 32
# Overlapping bursts are refitted in turn until no energy changes by this share, or this often.
_CONVERGED, _MOST_SWEEPS = 1e-5, 5


class Finding(NamedTuple):
    """A burst in its final form."""

    start: float
    paths: Paths
    snr: float
    verdict: Verdict


def reach_of(templates: Sequence[Template]) -> int:
    """Return the samples that the longest burst spans with its echoes."""
    return max(math.ceil(t.length + t.spread) + 2 * t.margin for t in templates)


def latency_of(templates: Sequence[Template]) -> int:
    """Return how far `Resolver.settled` may lag the samples received."""
    return (_SAMPLES_AHEAD + _UNSETTLED_BEHIND) * reach_of(templates)


class Resolver:
    """Finds the bursts in one stretch. Positions count from its first sample."""

    def __init__(self, judge: Judge, threads: int) -> None:
        templates = [scan.template for scan in judge.scans]
        self._reach, self._latency = reach_of(templates), latency_of(templates)
        self._threads = threads
        self._earned_per_sample = _EXAMINATIONS_PER_BURST / min(t.length for t in templates)
        self._budget = self._most_budget = _STARTS_AHEAD * self._reach * self._earned_per_sample
        self._residual = Residual(np.full((1, self._reach), MISSING), -self._reach)
        self._focus = -self._reach  # the furthest that it has been
        self._open: list[Verdict] = []  # subtracted, and still to be reviewed
        self._closed: list[Burst] = []  # reviewed, and still within reach of a new burst
        self._findings: list[Finding] = []  # reviewed, and waiting for their turn
        self.set_judge(judge)

    @property
    def received(self) -> int:
        """The samples received."""
        return self._residual.end

    @property
    def settled(self) -> int:
        """Every burst that starts before this has been returned."""
        return self._focus - _UNSETTLED_BEHIND * self._reach

    def set_judge(self, judge: Judge) -> None:
        """Go on from the focus with other settings."""
        self._judge = judge
        self._scanned = self._focus  # windows that start before this have been scanned
        self._hits: dict[tuple[int, Scan], Hit] = {}

    def process(self, samples: Samples) -> list[Finding]:
        """Take the next samples, and return the bursts that are now settled."""
        self._residual.append(samples)
        scannable = self.received - self._reach
        if scannable < self._scanned + self._reach // 4 and not self._hits:
            return []  # not worth a call to the kernel yet
        self._scan(self._scanned, scannable, self._threads)
        self._scanned = max(self._scanned, scannable)
        while True:
            focus = min((hit.window for hit in self._hits.values()), default=self._scanned)
            self._move_focus(focus)
            if not self._hits or focus + _SAMPLES_AHEAD * self._reach > self.received:
                break
            self._examine_near(focus)
        self._residual.forget_before(self._focus - _SAMPLES_BEHIND * self._reach)
        self._findings.sort(key=lambda finding: finding.start)
        ready = [finding for finding in self._findings if finding.start < self.settled]
        del self._findings[: len(ready)]
        return ready

    def finish(self) -> list[Finding]:
        """End the stretch, and return the remaining bursts."""
        return self.process(np.full(self._latency, MISSING))

    def _scan(self, begin: int, end: int, threads: int = 1) -> None:
        for scan in self._judge.scans:
            # Rising, so that the strongest of a window's offsets stays.
            for hit in sorted(scan.hits(self._residual, begin, end, threads=threads)):
                self._hits[hit.window, scan] = hit

    def _rescan(self, burst: Burst) -> None:
        begin = max(burst.origin - self._reach, self._earliest_start)
        end = min(burst.end, self._scanned)
        self._hits = {key: hit for key, hit in self._hits.items() if not begin <= hit.window < end}
        self._scan(begin, end)

    @property
    def _earliest_start(self) -> int:
        return self._focus - _STARTS_BEHIND * self._reach

    @property
    def _subtracted(self) -> list[Burst]:
        return self._closed + [verdict.burst for verdict in self._open]

    def _move_focus(self, focus: int) -> None:
        if focus <= self._focus:
            return
        earned = (focus - self._focus) * self._earned_per_sample
        self._budget = min(self._budget + earned, self._most_budget)
        self._focus = focus
        self._open.sort(key=lambda verdict: verdict.burst.origin)
        while self._open and self._open[0].burst.origin < self._earliest_start:
            self._close(self._open.pop(0))
        self._closed = [burst for burst in self._closed if burst.end > self._earliest_start]

    def _examine_near(self, focus: int) -> None:
        near = [key for key in self._hits if key[0] <= focus + _HITS_AHEAD * self._reach]
        key = max(near, key=lambda key: (self._hits[key], -self._judge.scans.index(key[1])))
        hit, template = self._hits.pop(key), key[1].template
        if self._budget < 1 or impostors.is_buried(template, hit, self._subtracted):
            return
        self._budget -= 1
        allowed = (self._earliest_start, focus + _STARTS_AHEAD * self._reach)
        verdict = self._judge.examine(self._residual, template, hit, allowed)
        if verdict is None:
            return
        host = next((v for v in self._open if _is_echo(verdict.burst, v.burst)), None)
        if host is None:
            self._admit(verdict)
        elif self._add_echo(host, verdict.burst.main_start):
            self._settle_around(host)

    def _admit(self, verdict: Verdict) -> None:
        self._subtract(verdict.burst)
        if self._judge.is_impostor(self._residual, verdict, self._subtracted):
            self._restore(verdict.burst)
        else:
            self._open.append(verdict)
            self._settle_around(verdict)

    def _add_echo(self, host: Verdict, start: float) -> bool:
        self._restore(host.burst)
        level = self._judge.thresholds[host.burst.template].path
        grown = paths.with_path(self._residual, host.burst, start, level)
        if grown:
            host.burst, host.stale = grown[0], True
        self._subtract(host.burst)
        return grown is not None

    def _settle_around(self, changed: Verdict) -> None:
        """Refit the bursts that overlap `changed`, each with the others subtracted, and rescan."""
        group = [verdict for verdict in self._open if verdict.burst.overlaps(changed.burst)]
        for _ in range(_MOST_SWEEPS if len(group) > 1 else 0):
            if max([self._refit(verdict) for verdict in group]) < _CONVERGED:
                break
        for verdict in group:
            self._rescan(verdict.burst)

    def _refit(self, verdict: Verdict) -> float:
        """Return the relative change of the burst's energy."""
        old = verdict.burst
        self._restore(old)
        new = fitting.fit(self._residual, old.template, old.sequence, old.starts, old.cfo)
        self._subtract(new)
        verdict.burst, verdict.stale = new, True
        return abs(new.energy - old.energy) / max(old.energy, new.energy, math.ulp(0))

    def _close(self, verdict: Verdict) -> None:
        self._restore(verdict.burst)
        start, leeway = verdict.burst.main_start, verdict.burst.template.length
        earliest = verdict.burst.origin - self._reach + 2 * verdict.burst.template.spread
        reviewed = self._judge.review(self._residual, verdict, (earliest, start + leeway))
        if reviewed:
            reviewed.ambiguous |= self._has_doubts(reviewed)
        if reviewed is None or any(_is_part_of(reviewed, other) for other in self._subtracted):
            return
        burst = reviewed.burst
        snr = fitting.snr(self._residual, burst)
        listed = paths.with_distinct_paths(self._residual, burst).listed_paths()
        self._findings.append(Finding(*listed, snr, reviewed))
        self._closed.append(burst)
        self._subtract(burst)

    def _has_doubts(self, verdict: Verdict) -> bool:
        entangled = doubts.is_entangled(verdict.burst, self._subtracted)
        return entangled or doubts.is_outweighed(self._residual, verdict.burst, verdict.left)

    def _subtract(self, burst: Burst) -> None:
        self._residual.subtract(burst.origin, burst.model)

    def _restore(self, burst: Burst) -> None:
        self._residual.restore(burst.origin, burst.model)


def _is_part_of(verdict: Verdict, other: Burst) -> bool:
    """Whether a review has left no more than another burst's echo, or a doubt in its distortion."""
    burst = verdict.burst
    return (_is_echo(burst, other) and burst.energy < other.energy) or (
        verdict.ambiguous and impostors.is_within_distortion(burst, other)
    )


def _is_echo(burst: Burst, host: Burst) -> bool:
    return (
        burst.template is host.template
        and burst.sequence == host.sequence
        and abs(burst.main_start - host.main_start) <= host.template.spread
    )
