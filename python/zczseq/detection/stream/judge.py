"""Deciding what a hit of the scan is: noise, or a burst, and if so which."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from .. import fitting, paths, thresholds
from ..fitting import Burst, Leftover, Range
from ..residual import Residual
from ..template import Template
from . import doubts, impostors, passing, runs
from .rivals import Rivals
from .scan import Hit, Scan

# Rivals are sought this many subcarriers beyond `max_cfo`: always, and where a burst looks odd.
_NEAR, _FAR = 5.25, 48
# What a ghost can gain on its burst: from distortion, and whole subbands off, from a filter too.
_NEAR_MISFIT, _FAR_MISFIT = 0.02, 0.25
# So far from the offsets asked for, a burst is ambiguous below this score.
_CONVINCING = 0.9
# The far search looks at no more bins than this to each side, over all its offsets.
_MOST_FAR_BINS = 2**14


@dataclass
class Verdict:
    """A burst that has passed."""

    burst: Burst
    left: Leftover
    ambiguous: bool
    stale: bool = False  # the fit, or the samples under it, changed after the verdict


class Judge:
    """All that depends on the false-alarm rate and on `max_cfo`, here in radians per sample."""

    def __init__(self, templates: Sequence[Template], false_alarm: float, max_cfo: float) -> None:
        levels = thresholds.share_out(templates, false_alarm, max_cfo)
        self.thresholds = dict(zip(templates, levels, strict=True))
        self.scans = [Scan(t, max_cfo, self.thresholds[t].score) for t in templates]
        self._max_cfo = max_cfo
        self._near_cfo = max_cfo + _NEAR * min(template.subcarrier for template in templates)
        near_scans = [self._wide_scan(template, _NEAR) for template in templates]
        self._near_rivals = Rivals(near_scans, max_cfo, _NEAR_MISFIT)

    def examine(
        self, residual: Residual, template: Template, hit: Hit, allowed: Range
    ) -> Verdict | None:
        """Return the burst, starting within `allowed`, that caused `hit`; None if noise did."""
        burst = fitting.fit(residual, template, hit.sequence, [hit.start], hit.cfo)
        passed = passing.passed(residual, burst, self.thresholds[template], self._max_cfo)
        if passed is None:
            return None
        verdict = self._contest(residual, *passed, allowed)
        first = runs.first_of_run(residual, verdict.burst, allowed[0])
        if first is not verdict.burst:
            return Verdict(first, fitting.leftover(residual, first), verdict.ambiguous, stale=True)
        if not verdict.burst.template.has_high_ghosts:
            return verdict
        # The whole channel has to name such a burst. Its echoes are not kept: they may be another
        # burst's ghosts, which the scan will tell.
        whole = self._with_echoes(residual, verdict, allowed)
        if len(whole.burst.starts) == 1:
            return whole
        return Verdict(*paths.main_path_alone(residual, whole.burst), whole.ambiguous, stale=True)

    def is_impostor(self, residual: Residual, verdict: Verdict, others: Iterable[Burst]) -> bool:
        """Whether a burst is a mere fragment, or the residue of another. All are subtracted."""
        burst, threshold = verdict.burst, self.thresholds[verdict.burst.template].score
        return impostors.is_fragment(residual, burst, verdict.left) or any(
            impostors.is_residue(residual, burst, other, threshold) for other in others
        )

    def review(self, residual: Residual, verdict: Verdict, allowed: Range) -> Verdict | None:
        """Return the last word on a burst, now that its neighbours have all been subtracted."""
        burst = verdict.burst
        left = fitting.leftover(residual, burst) if verdict.stale else verdict.left
        if verdict.stale and left.score(burst) < self.thresholds[burst.template].score / 2:
            return None  # the neighbours have taken over what it explained
        return self._with_echoes(residual, replace(verdict, left=left), allowed)

    def _with_echoes(self, residual: Residual, verdict: Verdict, allowed: Range) -> Verdict:
        level = self.thresholds[verdict.burst.template].path
        burst, left = paths.with_all_echoes(residual, verdict.burst, verdict.left, level)
        if verdict.stale or burst is not verdict.burst:
            return self._contest(residual, burst, left, allowed)
        return verdict

    def _contest(self, residual: Residual, burst: Burst, left: Leftover, allowed: Range) -> Verdict:
        burst, left, ambiguous = self._near_rivals.contest(residual, burst, left, allowed)
        if self._near_rivals.is_out_of_range(burst) or self._is_outweighed(residual, burst, left):
            far, far_left, is_close = self._far_rivals.contest(residual, burst, left, allowed)
            if self._far_rivals.is_out_of_range(far):
                return Verdict(far, far_left, is_close or far_left.score(far) < _CONVINCING)
            ambiguous |= is_close
        return Verdict(burst, left, ambiguous)

    def _is_outweighed(self, residual: Residual, burst: Burst, left: Leftover) -> bool:
        """Whether more came with the burst than its own echoes."""
        level = self.thresholds[burst.template].path
        return doubts.is_outweighed(residual, burst, left) and doubts.is_outweighed(
            residual, *paths.with_all_echoes(residual, burst, left, level)
        )

    @functools.cached_property
    def _far_rivals(self) -> Rivals:
        scans = []
        for template in self.thresholds:
            affordable = _MOST_FAR_BINS / (template.used * template.preamble.repeats)
            scans.append(self._wide_scan(template, max(_NEAR, min(_FAR, affordable))))
        return Rivals(scans, self._near_cfo, _FAR_MISFIT)

    def _wide_scan(self, template: Template, subcarriers_beyond: float) -> Scan:
        max_cfo = min(self._max_cfo + subcarriers_beyond * template.subcarrier, math.pi)
        return Scan(template, max_cfo, self.thresholds[template].score)
