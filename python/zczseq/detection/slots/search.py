# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding the users in a slot: the receiver's search, with a prior on the start.

Within the zone the users are nearly orthogonal, by (20) and (21), so all the clear ones are fitted
at once and then refitted in turn. Where something outside the zone or beyond `max_cfo` would
explain more, the slot is explained with and without it, and the larger merit is chosen.
"""

import collections
import copy
import dataclasses
import math
from typing import NamedTuple

from ... import _kernel
from ..._kernel import NoiseShape
from .. import decision, fitting, overlaps, pursuit, whitening
from ..cancellation import DYNAMIC_RANGE, Canceller, Found
from ..decision import CLEAR_LEAD, FAR_HANDICAP, LOWER, NoiseLevel, Rule
from ..diagnoses import Sign
from ..fitting import Burst, Guess
from ..identification import fit_path
from ..receiver import Receiver
from ..residual import Residual
from ..template import Samples, Template
from . import report, ridges, strangers, taps
from .profiles import profile_of
from .rounds import Peak, Round, Sender

# A path leaks this share of its energy into other users, so a round adds no weaker paths than that.
_LEAKAGE = 0.003
# A peak is no user if the others of its round leave less than this share of it.
_STILL_THERE = 0.25
# These bound the work on one slot.
_MOST_ROUNDS, _MOST_CANDIDATES = 40, 4


def guard_of(rule: Rule) -> int:
    """Return the samples at a slot's start that the slot before may reach into.

    With small subbands, the whole zone is too much to give up.
    """
    return min(
        min(math.ceil(t.zone), max(t.preamble.cp_len, t.length // 4)) for t in rule.templates
    )


class Explanation(NamedTuple):
    """The bursts that one hypothesis puts in a slot."""

    canceller: Canceller
    is_full: bool  # something that is not explained fills its taps
    candidates: list[Guess]  # the further strangers that its users may be ghosts of

    @property
    def users(self) -> list[Burst]:
        """The bursts within the search."""
        return [found.burst for found in self.canceller.found if found.window is not None]

    @property
    def strangers(self) -> list[Burst]:
        """The others."""
        return [found.burst for found in self.canceller.found if found.window is None]


class SlotSearch:
    """`samples` is antennas × samples; a burst with no delay starts at the fraction `start`."""

    def __init__(
        self, samples: Samples, start: float, rule: Rule, signs: collections.Counter[Sign]
    ) -> None:
        self._rule, self._signs = copy.copy(rule), signs
        self._rule.slot_start = start
        self._longest = max(rule.templates, key=lambda template: template.length)
        guard = guard_of(rule)
        self._empty = Canceller(Residual(samples[:, guard:], guard))
        present = (_kernel.present_energy(row[guard:])[1] for row in samples)
        self.coverage = max(present) / (samples.shape[1] - guard)

    def users(self) -> list[report.User]:
        """Return the users that are present, by preamble and index, each with its taps."""
        # A long preamble's noise estimate would blank a short burst as a pulse, so begin short.
        shortest = min(self._rule.templates, key=lambda template: template.length)
        templates = [shortest, self._longest][shortest.length == self._longest.length :]
        for shape in (each for template in templates for each in self._first_shapes(template)):
            if not any(shape.scales):
                return []
            self._noise = shape
            if (best := self._explain()).canceller.found:
                break
        for _ in range(3 if best.canceller.found else 0):
            noise = whitening.better_shape(best.canceller, self._noise, self._longest, 0, 0)
            if noise is None:
                break
            self._noise = noise
            best = self._explain()
        # The misfit of a rich channel may have been detected as much weaker users.
        for found in sorted(best.canceller.found, key=lambda found: found.burst.energy):
            overlaps.gather_echoes(best.canceller, self._rule, found, decision.MISFIT)
        for found in best.canceller.found[:]:
            ridges.move_or_flag(best.canceller, self._rule, found)
        receiver = Receiver(best.canceller, self._rule, self._signs)
        return report.users(receiver, self._noise, self._empty.residual, is_full=best.is_full)

    def _first_shapes(self, template: Template) -> list[NoiseShape]:
        shapes = whitening.first_shapes(self._empty, template, 0, 0)
        # A burst at another of the searched offsets lies between the tones, as interference may.
        may_hide = (
            len(shapes) == 1
            and shapes[0].order
            and self._rule.max_cfo > template.cfo_resolution / 4
        )
        return [*shapes, shapes[0].without_filter()] if may_hide else shapes

    def _explain(self) -> Explanation:
        """Return the best explanation: users alone, or with strangers."""
        best, tried = self._explain_with([]), list[Guess]()
        for _ in range(_MOST_CANDIDATES):
            known = best.strangers
            samples = (self._empty.after(known) if known else self._empty).residual
            candidates = [*strangers.mixed(samples, self._noise, best.users), *best.candidates]
            new = (each for each in candidates if not any(map(each.is_near, tried)))
            if (candidate := next(new, None)) is None:
                break
            tried.append(candidate)
            alternative = self._explain_with([*(burst.guess for burst in known), candidate])
            best = self._better(best, alternative) if alternative.strangers else best
        return best

    def _explain_with(self, guesses: list[Guess]) -> Explanation:
        """Return the explanation that begins with these strangers."""
        canceller, candidates = self._empty.copy(), list[Guess]()
        for guess in guesses:
            canceller.add(Found(fitting.fit(canceller.residual, self._noise, guess, refine=False)))
        self._add_users(canceller, candidates=candidates)
        self._drop_unsupported(canceller)
        return Explanation(*self._with_dense_users(canceller), candidates)

    def _add_users(
        self, canceller: Canceller, floor: float = math.inf, candidates: list[Guess] | None = None
    ) -> None:
        """Add users for as long as any passes. The noise is taken to be no more than `floor`.

        The strangers that they may be ghosts of are added to `candidates`.
        """
        rule, noise = self._rule, self._noise
        tried, most_paths, is_settled = set[Sender](), 0, not canceller.found
        for number in range(_MOST_ROUNDS):
            search = Round(canceller, noise, rule, tried)
            level = search.level
            # Uncancelled users raise the level on the tones, so use the whole band's.
            band = level.band / level.antennas
            peaks = search.peaks(min(floor, band) if number == 0 or not is_settled else floor)
            if candidates is not None and is_settled:
                if not any(rule.handicap(each.template, each.cfo) for each in candidates):
                    candidates += strangers.at_other_offsets(canceller, noise, rule, level, peaks)
                candidates += strangers.at_other_delays(rule, search, peaks)
            if not peaks and is_settled:
                break
            known = [found.burst.guess[:2] for found in canceller.found]
            gains = [self._add(canceller, peak, level, floor) for peak in peaks]
            tried |= {peak.guess[:2] for peak in peaks}
            # Until they are refitted, the users leak into each other more than a weak one may hold.
            if any(gains) or not is_settled:
                self._settle(canceller, is_dense=floor < math.inf)
                is_settled = True
            for found in [each for each in canceller.found if each.burst.guess[:2] not in known]:
                ridges.move_if_strong(canceller, rule, found)
            if (paths := sum(len(found.burst.starts) for found in canceller.found)) > most_paths:
                tried, most_paths = set(), paths

    def _add(self, canceller: Canceller, peak: Peak, level: NoiseLevel, floor: float) -> bool:
        """Fit a new user, or further paths of a known one. Return whether anything was gained."""
        template = peak.guess.template
        found = next((f for f in canceller.found if f.burst.guess[:2] == peak.guess[:2]), None)
        if found and not found.burst.has_offset_of(peak.guess) and peak.energy > found.burst.energy:
            canceller.remove(found)  # it was the ghost of a user at another offset
            found = None
        if found is None:
            window = self._rule.zone(template)
            # Delay and offset are held until the others, who would pull at them, are cancelled.
            burst = fitting.fit(
                canceller.residual, self._noise, peak.guess, window=window, refine=False
            )
            if burst.energy < _STILL_THERE * peak.energy:
                return False  # it was the skirt of a user at the edge of the next zone
            canceller.add(Found(burst, window=window))
            return True
        old = found.burst
        if level.mean > floor:
            level = dataclasses.replace(
                level, levels=[each * floor / level.mean for each in level.levels]
            )
        penalty = max(decision.path_penalty(template, level), _LEAKAGE * peak.energy)
        canceller.remove(found)
        if found.window is None:
            found.burst = pursuit.with_near_paths(canceller, old, level).burst
        else:
            found.burst = fitting.fit(
                canceller.residual,
                self._noise,
                old.guess,
                penalty=penalty,
                window=found.window,
                pursue=True,
            )
        canceller.add(found)
        return found.burst.energy - old.energy > penalty

    def _settle(self, canceller: Canceller, *, is_dense: bool = False) -> None:
        if not (group := list(canceller.found)):
            return
        overlaps.refit_in_turn(canceller, group, self._noise)
        if is_dense:
            return  # the users that are still to come would pass for noise, and outweigh these
        # A stranger is not orthogonal to the users, and nor are two paths nearly a period apart.
        starts = [start for found in group for start in found.burst.starts]
        is_wide = max(starts) - min(starts) > self._longest.period - 2 * self._longest.resolution
        if len(group) > 1 and (is_wide or any(found.window is None for found in group)):
            overlaps.fit_jointly(canceller, self._rule, group)

    def _drop_unsupported(self, canceller: Canceller) -> None:
        """Drop the users that do not pass with all the others cancelled, the weakest first."""
        for found in sorted(canceller.found, key=lambda found: found.burst.energy):
            if found in canceller.found and not self._passes(canceller, found):
                canceller.remove(found)
                self._settle(canceller)

    def _passes(self, canceller: Canceller, found: Found) -> bool:
        rule, burst = self._rule, found.burst
        level = canceller.level(burst)
        share = max(burst.unique_energies) / (burst.energy or 1)
        if rule.margin(burst.template, [share * e for e in burst.energies], level) > FAR_HANDICAP:
            return True
        if (
            len(burst.starts) > 1
            and rule.joint_margin([burst], burst.energies, level, burst.dimensions) > 0
        ):
            return True
        without = canceller.copy(without=[found])
        guess = burst.main_path
        if fit_path(without, rule, self._noise, guess, found.window)[1] > 0:
            return True
        cfo = min(max(burst.cfo, -rule.max_cfo), rule.max_cfo)
        zone = rule.zone(burst.template)
        profile = profile_of(without, self._noise, burst.template, cfo)
        level = self._level(without, burst.template, cfo)
        return any(
            candidate.margin > 0 and candidate.guess.sequence == burst.sequence
            for candidate in profile.candidates_that_may_pass(rule, level, zone)
        )

    def _better(self, first: Explanation, second: Explanation) -> Explanation:
        """Return the explanation of larger merit. If it is close, flag where they differ."""
        both = first.canceller, second.canceller
        level = decision.lowest(self._level(each, self._longest, 0) for each in both)
        lead = self._merit(first.canceller, level) - self._merit(second.canceller, level)
        best, other = (first, second) if lead >= 0 else (second, first)
        if abs(lead) < CLEAR_LEAD:
            bursts = (found.burst for found in other.canceller.found)
            users = [b for b in bursts if not self._rule.handicap(b.template, b.cfo, b.main_start)]
            for found in best.canceller.found:
                found.ambiguous |= not any(map(found.burst.is_same_sender, users))
        return best

    def _merit(self, canceller: Canceller, level: NoiseLevel) -> float:
        left = canceller.energy_in(self._noise, 0, self._longest.length)
        return self._rule.joint_merit([found.burst for found in canceller.found], left, level)

    def _with_dense_users(self, sparse: Canceller) -> tuple[Canceller, bool]:
        """Add the users that hide each other, if they pass together. Else say if the slot is full.

        With many paths each, every user is noise to the others, however strong they all are. The
        noise is then known from the other tones, or from the taps that they leave empty.
        """
        template, before = self._longest, self._level(sparse, self._longest, 0)
        beside = before.beside(template) / before.antennas
        if before.energy <= 2 * before.floor * before.dof or beside / 2 < before.mean < 2 * beside:
            return sparse, False  # the noise is white, and that is all there is
        is_full = before.mean > max(10 * beside, 1.5 * before.band / before.antennas)
        is_full &= template.is_interlaced  # only there do the users' taps make up all the tones
        tones = taps.tones_in(sparse.residual, self._noise, template, self._rule.slot_start)
        quiet = taps.quiet_level(template, self._noise, tones)
        if quiet > before.mean / 3:
            return sparse, is_full
        dense, after, energy = sparse.copy(), before, math.inf
        while after.energy < energy / LOWER:
            floor = max(min(after.band / after.antennas, quiet), after.floor)
            self._add_users(dense, max(floor, DYNAMIC_RANGE * before.mean))
            energy, after = after.energy, self._level(dense, self._longest, 0)
        self._drop_unsupported(dense)
        after = self._level(dense, self._longest, 0)
        gained = [
            max(b * before.dof - a * after.dof, 0)
            for b, a in zip(before.levels, after.levels, strict=True)
        ]
        bursts = [found.burst for found in dense.found]
        if (
            before.dof > after.dof > 2
            and self._rule.joint_margin(bursts, gained, after, before.dof - after.dof) > 0
        ):
            return dense, False
        return sparse, is_full

    def _level(self, canceller: Canceller, template: Template, cfo: float) -> NoiseLevel:
        return canceller.level_at(self._noise, template, 0, cfo)
