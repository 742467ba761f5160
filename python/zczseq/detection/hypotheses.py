# SPDX-License-Identifier: GPL-3.0-or-later
"""The hypotheses for one burst: the burst itself, and each ghost that could explain as much.

A burst also correlates with other sequences, at other delays and at other carrier offsets.
"""

import math
from collections.abc import Iterator

from .._kernel import NoiseShape
from . import decision, fitting, lookalikes, offsets, pursuit, selection
from .acquisition import GRID_SHOWS, Candidate, DelayProfile
from .cancellation import Canceller
from .decision import CLEAR_LEAD, MISFIT, Rule
from .fitting import Burst, Guess, Range
from .paths import resolved_paths
from .pursuit import Hypothesis
from .template import Template

# These bound the work: the hypotheses that are fitted, and the moves from lookalike to lookalike.
_MOST_FITS = 12
_MOST_MOVES = 3


class HypothesisSet:
    """Collects the fits for a burst that starts within `starts`, all with one noise shape."""

    def __init__(self, canceller: Canceller, rule: Rule, noise: NoiseShape, starts: Range) -> None:
        self._canceller, self._rule, self.noise, self._starts = canceller, rule, noise, starts
        self.fits: list[Hypothesis] = []
        # Candidates that proved to be separate bursts, and not hypotheses for this one.
        self._other_bursts: list[Burst] = []
        self._searched: list[tuple[Template, float]] = []

    def profile(self, template: Template, cfo: float) -> DelayProfile:
        """Return the delay profile at an offset, which then counts as searched."""
        self._searched.append((template, cfo))
        return DelayProfile(self._canceller, self.noise, template, cfo, self._starts)

    def covering(self, guess: Guess) -> Hypothesis | None:
        """Return the fit that has already searched the delays and the offset of `guess`."""
        return next((fit for fit in self.fits if _covers(fit.burst, guess)), None)

    def add_candidates(self, profile: DelayProfile, candidates: list[Candidate]) -> None:
        """Fit the best candidate of one sender, and the other places that come near it."""
        best = next((c for c in candidates if not c.subspace.is_crowd), None)
        if best is None:
            return
        to_beat = 0.0
        for energy, guess, start in profile.places(best.subspace, self._starts):
            to_beat = to_beat or GRID_SHOWS * energy
            if energy < to_beat or len(self.fits) >= _MOST_FITS:
                return
            known = [*self._other_bursts, *(fit.burst for fit in self.fits)]
            if any(lookalikes.include(burst, guess, self._rule) for burst in known):
                continue
            candidate = profile.test(self._rule, best.subspace, guess, start)
            needed = self._rule.handicap(guess.template, guess.cfo) - CLEAR_LEAD
            if candidate.margin > needed and candidate.energy > GRID_SHOWS * self._most_energy():
                self._add(profile, candidate)

    def add_other_offsets(self) -> None:
        """Search each offset, mirror image and other preamble that may explain as much."""
        leader = None
        while leader is not self._leader():
            leader = self._leader()
            for template, cfo in self._other_offsets(leader):
                profile = self.profile(template, cfo)
                candidates = profile.candidates(self._rule, self._most_energy(), leader.level)
                self.add_candidates(profile, candidates)
                if leader is not self._leader():
                    break  # the new one leaves fewer offsets to search

    def best(self) -> tuple[Hypothesis, bool]:
        """Complete the hypotheses, and return the best and whether it is ambiguous."""
        self._add_lookalikes()
        leader = self._leader()
        self.add_other_offsets()
        if self._leader() is not leader:
            self._add_lookalikes()
        if (leader := self._leader()).burst.template.ghost_delays:
            self._add_own_ghosts(leader)
        return selection.select(self._canceller, self._rule, self.noise, self.fits)

    def _leader(self) -> Hypothesis:
        return selection.best_of(self._rule, self.fits)

    def _most_energy(self) -> float:
        return max((fit.burst.energy for fit in self.fits), default=0)

    def _add(self, profile: DelayProfile, candidate: Candidate) -> None:
        known, leader = self.covering(candidate.guess), self._leader() if self.fits else None
        if known is not None:
            if known.level.mean > 1.2 * candidate.level.mean:
                fit = self._fit_window(candidate)
                if self._rule.merit(fit.burst, fit.level) > self._rule.merit(
                    known.burst, fit.level
                ):
                    self.fits = [fit if each is known else each for each in self.fits]
        elif leader is None:
            self.fits.append(self._fit_window(candidate))
        else:
            # If nothing is left to explain, this is at best the leader's ghost, path for path.
            is_ghost = leader.excess < MISFIT * leader.burst.energy
            fit = (
                self._fit_ghost(profile, candidate, leader)
                if is_ghost
                else self._fit_window(candidate)
            )
            if fit.burst.competes_with(leader.burst):
                self.fits.append(fit)
            elif not is_ghost:
                self._other_bursts.append(fit.burst)

    def _fit_window(self, candidate: Candidate) -> Hypothesis:
        canceller = self._canceller
        burst = fitting.fit(canceller.residual, self.noise, candidate.guess)
        level = canceller.level(burst)
        if burst.template.root_of(burst.sequence):
            return Hypothesis(burst, level)  # its paths are added once the lookalike is chosen
        # The window's level leaves out the burst's ends, which may hold more misfit than all else.
        if level.energy > MISFIT * burst.energy:
            burst, level = pursuit.fit_channel(canceller, burst, candidate.level, candidate.window)
            level = decision.lowest([level, candidate.level])
        return pursuit.with_near_paths(canceller, burst, level)

    def _fit_ghost(
        self, profile: DelayProfile, candidate: Candidate, leader: Hypothesis
    ) -> Hypothesis:
        guess = profile.aligned(candidate.guess.sequence, leader.burst, candidate.window)
        burst = fitting.fit(self._canceller.residual, self.noise, guess)
        level = self._canceller.level(burst)
        if burst.template.ghost_delays and burst.energy > 0.9 * leader.burst.energy:
            return pursuit.with_near_paths(self._canceller, burst, level)
        return Hypothesis(burst, level)

    def _other_offsets(self, leader: Hypothesis) -> Iterator[tuple[Template, float]]:
        """Yield the alternatives to the leader's offset that have not been searched."""
        burst = leader.burst
        for template, cfo in offsets.alternatives(self._canceller, self._rule, self.noise, leader):
            if not any(
                template is other and abs(cfo - other_cfo) < template.cfo_resolution / 3
                for other, other_cfo in [(burst.template, burst.cfo), *self._searched]
            ):
                yield template, cfo

    def _add_lookalikes(self) -> None:
        """Move the leader to its likeliest lookalike, find its paths there, and fit the others."""
        leader, canceller = self._leader(), self._canceller
        if leader.burst.template.root_of(leader.burst.sequence) is None:
            return
        self.fits = [fit for fit in self.fits if fit is not leader]
        alike = self._lookalikes(leader)
        for _ in range(_MOST_MOVES):
            placed = selection.best_of(self._rule, [leader, *alike])
            leader = pursuit.with_near_paths(canceller, placed.burst, placed.level)
            alike = self._lookalikes(leader)
            if selection.best_of(self._rule, [leader, *alike]) is leader:
                break
        self.fits += [leader, *alike]

    def _lookalikes(self, fit: Hypothesis) -> list[Hypothesis]:
        """Return those that may be as likely. They keep its paths, so that merits compare."""
        residual = self._canceller.residual
        guesses = lookalikes.likeliest(
            self._canceller, self._rule, fit.burst, fit.level, self._starts
        )
        bursts = (fitting.fit(residual, self.noise, guess, refine=False) for guess in guesses)
        return [Hypothesis(burst, self._canceller.level(burst)) for burst in bursts]

    def _add_own_ghosts(self, leader: Hypothesis) -> None:
        """Fit the same sequence with its start a ghost's delay later, and earlier."""
        burst, level, _ = leader
        template, residual = burst.template, self._canceller.residual
        delay, penalty = template.ghost_delays[0], decision.path_penalty(template, level)
        low = resolved_paths(residual, burst, level).start + template.resolution
        later = [start + delay * math.ceil(max(low - start, 0) / delay) for start in burst.starts]
        earlier = [start - delay for start in burst.starts]
        for starts, window in (
            (later, (low, max(later) + template.near)),
            (earlier, (earlier[0] - template.near, earlier[-1] + template.resolution)),
        ):
            guess = burst.guess._replace(starts=starts)
            ghost = fitting.fit(
                residual, self.noise, guess, penalty=penalty, window=window, pursue=True
            )
            self.fits.append(Hypothesis(ghost, self._canceller.level(ghost)))


def _covers(burst: Burst, guess: Guess) -> bool:
    near = burst.template.near
    return (
        (guess.template, guess.sequence) == (burst.template, burst.sequence)
        and burst.has_offset_of(guess)
        and burst.starts[0] - near <= guess.starts[0] <= burst.starts[-1] + near
    )
