"""Deciding what a hit of the scan is: noise, or a burst, and if so which."""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import fitting, paths, thresholds
from ..fitting import Burst, Leftover, Range
from ..residual import Residual
from ..template import Template
from . import doubts, impostors, runs
from .rivals import Rivals
from .scan import Hit, Scan

# Fitting the offset lifts a score by less than this factor, when there is only noise.
_OFFSET_LIFT = 1.5
# While a burst is short of its threshold, echoes are tried from this energy over the noise.
_PROMISING_ECHO = 8.0
# Rivals are sought this many subcarriers beyond `max_cfo`: always, and where a burst looks odd.
_NEAR, _FAR = 5.25, 48
# What a ghost can gain on its burst: from distortion, and whole subbands off, from a filter too.
_NEAR_MISFIT, _FAR_MISFIT = 0.02, 0.25
# A bin with this share of the leftover is a tone, if there are this many: in noise, p < 1e-17.
_TONE_SHARE, _BINS_TO_TELL_A_TONE = 0.5, 64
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
        fitted = burst, fitting.leftover(residual, burst)
        passed = (
            fitted
            if self._passes_alone(residual, *fitted)
            else self._pass_with_echoes(residual, *fitted)
        )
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

    def _passes_alone(self, residual: Residual, burst: Burst, left: Leftover) -> bool:
        threshold = self.thresholds[burst.template].score
        score = _discounted_score(burst, left)
        if (
            abs(burst.cfo) > self._max_cfo
            and threshold / _OFFSET_LIFT < score < threshold * _OFFSET_LIFT
        ):
            # The threshold pays only for the offsets that were asked for.
            searched = (-self._max_cfo, self._max_cfo)
            burst = fitting.fit(
                residual,
                burst.template,
                burst.sequence,
                burst.starts,
                burst.cfo,
                cfo_range=searched,
            )
            score = _discounted_score(burst, fitting.leftover(residual, burst))
        return score >= threshold

    def _pass_with_echoes(
        self, residual: Residual, burst: Burst, left: Leftover
    ) -> tuple[Burst, Leftover] | None:
        # Each path of a rich channel is noise to the others, however strong they all are.
        levels = self.thresholds[burst.template]
        while grown := paths.with_next_echo(residual, burst, left, _PROMISING_ECHO):
            burst, left = grown
            if _discounted_score(burst, left) >= levels.multipath_score(len(burst.starts)):
                return grown
        return None


def _discounted_score(burst: Burst, left: Leftover) -> float:
    # Few samples are easily explained, so a burst that is cut short has to do better.
    return max(left.score(burst), _score_beside_a_tone(burst, left)) * left.coverage


def _score_beside_a_tone(burst: Burst, left: Leftover) -> float:
    """Return the score without a bin that holds most of the leftover, as noise never does."""
    powers = np.abs(left.bins[0]).astype(float) ** 2
    share = float(powers.max() / max(powers.sum(), math.ulp(0)))
    if share < _TONE_SHARE or powers.size < _BINS_TO_TELL_A_TONE:
        return 0.0
    # At worst the tone added to the fit in phase.
    amplitude = math.sqrt(burst.energy) - math.sqrt(share * left.energy / (powers.size - 1))
    energy = max(amplitude, 0) ** 2
    return energy / (energy + (1 - share) * left.energy) if energy else 0.0
