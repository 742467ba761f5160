# SPDX-License-Identifier: GPL-3.0-or-later
"""What a stretch of the residual holds: noise, one burst, or several senders at once."""

from .._kernel import NoiseShape
from . import crowds, fitting, lookalikes, pursuit, whitening
from .acquisition import Candidate, DelayProfile
from .cancellation import Canceller, Found
from .decision import CLEAR_LEAD, FAR_HANDICAP, MISFIT, Rule
from .fitting import Burst, Guess, Range
from .hypotheses import HypothesisSet
from .pursuit import Hypothesis

# Ghosts are sought up to this share of a burst away. One further off is recognised as a part burst.
_GHOST_REACH = 0.75


def fit_path(
    canceller: Canceller, rule: Rule, noise: NoiseShape, guess: Guess, window: Range | None = None
) -> tuple[Hypothesis, float]:
    """Return the fit of one path, and its margin."""

    def fitted(cfo_range: Range | None) -> tuple[Hypothesis, float]:
        burst = fitting.fit(canceller.residual, noise, guess, window=window, cfo_range=cfo_range)
        level = canceller.level(burst)
        return Hypothesis(burst, level), rule.margin(guess.template, burst.energies, level)

    path, margin = fitted(None)
    if 0 < margin < FAR_HANDICAP and abs(path.burst.cfo) > rule.max_cfo:
        # The threshold assumes |CFO| ≤ max_cfo, so test within that range.
        margin = fitted((-rule.max_cfo, rule.max_cfo))[1]
    return path, margin


class Identification:
    """The search for a burst that starts within `allowed`."""

    def __init__(self, canceller: Canceller, rule: Rule, allowed: Range) -> None:
        self._canceller, self._rule, self._allowed = canceller, rule, allowed
        self._best: Hypothesis | None = None  # of the last search, the fit that leaves the least

    def at(
        self, guess: Guess, *, may_be_spread: bool = True, known: Burst | None = None
    ) -> list[Found]:
        """Return the burst near one path, if any, or a crowd. `known` is its earlier fit."""
        canceller, (template, _, (start,), cfo) = self._canceller, guess
        for noise in whitening.first_shapes(canceller, template, start, cfo):
            if found := self._search(guess, noise, may_be_spread, known):
                break
        for _ in range(2):
            if self._best is None or not _may_need_other_whitening(
                self._best, is_found=bool(found)
            ):
                break
            burst = self._best.burst
            rest = canceller.after([each.burst for each in found] if found[1:] else [burst])
            better = whitening.better_shape(
                rest, burst.noise, burst.template, burst.main_start, burst.cfo
            )
            if better is None:
                break
            known = found[0].burst if len(found) == 1 else known
            found = self._search((known or burst).main_path, better, True, known)
        return found

    def _search(
        self,
        guess: Guess,
        noise: NoiseShape,
        may_be_spread: bool,
        known: Burst | None,
        moves: int = 2,
    ) -> list[Found]:
        canceller, rule = self._canceller, self._rule
        if not any(noise.scales):
            return []
        path, margin = fit_path(canceller, rule, noise, guess)
        if -FAR_HANDICAP < margin <= 0:
            # The scan cannot tell a root's lookalikes apart, and another may pass the threshold.
            alike = lookalikes.likeliest(canceller, rule, *path[:2], self._allowed)
            path, margin = fit_path(canceller, rule, noise, alike[0]) if alike else (path, margin)
        self._best = path
        if margin <= 0 and not may_be_spread:
            return []
        if known and len(known.starts) > 1:
            burst = fitting.fit(canceller.residual, noise, known.guess)
            path = Hypothesis(burst, canceller.level(burst))
        # Add no paths before the lookalike is chosen: they would fit the error at its two ends.
        is_placed = guess.template.root_of(guess.sequence) is None
        if (margin > 0 or known) and is_placed and not _outscores_its_ghosts(path):
            path = pursuit.with_near_paths(canceller, path.burst, path.level)

        start, reach = guess.starts[0], _GHOST_REACH * guess.template.length
        low, high = max(start - reach, self._allowed[0]), min(start + reach, self._allowed[1])
        hypotheses = HypothesisSet(canceller, rule, noise, (low, max(low, high)))
        hypotheses.fits = [path] if margin > 0 or known else []
        if margin <= 0 or not _outscores_its_ghosts(path):
            profile = hypotheses.profile(
                guess.template, path.burst.cfo if hypotheses.fits else guess.cfo
            )
            candidates = profile.candidates(rule, path.burst.energy if margin > 0 else 0)
            if (best := next((each for each in candidates if each.margin > 0), None)) is not None:
                if moves and not known and abs(best.guess.starts[0] - start) > reach / 3:
                    # The noise and the ghosts differ that far away, so restart the search there.
                    template, _, (start,), cfo = best.guess
                    noise = whitening.first_shapes(canceller, template, start, cfo)[
                        -(noise.order > 0)
                    ]
                    return self._search(best.guess, noise, True, None, moves - 1)
                if best.subspace.is_crowd and (crowd := self._crowd(hypotheses, profile, best)):
                    return crowd
            elif margin <= 0:
                return []
            hypotheses.add_candidates(profile, candidates)
        return [self._best_of(hypotheses)] if hypotheses.fits else []

    def _crowd(
        self, hypotheses: HypothesisSet, profile: DelayProfile, best: Candidate
    ) -> list[Found]:
        """Return several senders, if the best candidate needs them. They are to be reviewed."""
        _, strongest = profile.strongest(profile.starts)
        alone = hypotheses.covering(strongest) or self._around(strongest, hypotheses.noise)
        passed, hypotheses.fits = hypotheses.fits, [alone]
        left = (alone.level.mean - 1.25 * best.level.mean) * alone.level.dof * alone.level.antennas
        if left < MISFIT * alone.burst.energy:
            return []
        # The ghost of a burst at another offset lies on few tones, so it looks like a crowd too.
        hypotheses.add_other_offsets()
        if any(fit.burst.energy > best.energy for fit in hypotheses.fits[1:]):
            del hypotheses.fits[0]
            return [self._best_of(hypotheses)]
        hypotheses.fits = passed
        # Senders that start apart are taken one at a time if they can be, since the bursts that
        # overlap them may start outside this search.
        stands_out = self._rule.margin(strongest.template, alone.burst.energies, alone.level) > 0
        bursts = crowds.senders(
            self._canceller,
            self._rule,
            hypotheses.noise,
            profile,
            best,
            must_be_together=stands_out and not self._rule.slotted,
        )
        return [Found(burst, ambiguous=True, is_stale=True) for burst in bursts]

    def _around(self, guess: Guess, noise: NoiseShape) -> Hypothesis:
        burst = fitting.fit(self._canceller.residual, noise, guess)
        return pursuit.with_near_paths(self._canceller, burst, self._canceller.level(burst))

    def _best_of(self, hypotheses: HypothesisSet) -> Found:
        """Return the best fit, without its far paths if they may be another sender's ghosts.

        That sender then stands out beside the near paths, and the far ones leave some of it.
        """
        wide, ambiguous = hypotheses.best()
        # Leave out the lookalikes, whose noise levels are measured on other samples.
        alternatives = [
            fit for fit in hypotheses.fits if not fit.burst.guess.has_root_of(wide.burst.guess)
        ]
        self._best = min([*alternatives, wide], key=lambda fit: fit.level.mean)
        template, starts = wide.burst.template, wide.burst.starts
        if starts[-1] - starts[0] > template.zone and (wide.excess or wide.burst.has_comb):
            near = self._around(wide.burst.main_path, hypotheses.noise)
            other = self._rule.margin(template, near.level.spread(near.other_sequence), near.level)
            if (
                other > 0
                and (wide.excess > near.excess / 30 or wide.burst.has_comb)
                and near.burst.has_offset_of(wide.burst)
            ):
                return Found(near.burst, ambiguous, near.level)
        return Found(wide.burst, ambiguous, wide.level)


def _may_need_other_whitening(hypothesis: Hypothesis, *, is_found: bool) -> bool:
    """Whether noise of another shape than the search assumed may have changed its result."""
    burst, level, _ = hypothesis
    if level.band * burst.template.length < MISFIT * burst.energy:
        return False
    # Much more is left beside the interlace than on it, or most is on a few tones.
    is_coloured = level.band > 3 * sum(level.levels) or level.dof < burst.template.used / 2
    return is_coloured or (is_found and not burst.noise.is_white)


def _outscores_its_ghosts(hypothesis: Hypothesis) -> bool:
    """Whether a burst leaves too little on its interlace to be a ghost at the same offset."""
    burst, level, _ = hypothesis
    return (
        not burst.template.has_high_ghosts
        and burst.noise.is_white
        and burst.energy > 8 * CLEAR_LEAD * level.mean
        and level.coverage == 1
        and hypothesis.excess < burst.energy / len(burst.starts) / 16
    )
