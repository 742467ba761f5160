# SPDX-License-Identifier: GPL-3.0-or-later
"""One round of a slot's search: the next users in the residual."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..._kernel import SAME_ROUND, NoiseShape
from .. import lookalikes
from ..acquisition import GRID_SHOWS, DelayProfile
from ..cancellation import Canceller
from ..decision import Rule
from ..fitting import Guess
from ..template import Template
from .profiles import profile_of

Sender = tuple[Template, int]


class Peak(NamedTuple):
    """A sender's strongest path within the zone."""

    energy: float
    guess: Guess
    profile: DelayProfile


class Round:
    """The residual's delay profiles, at offsets half a peak's width apart."""

    def __init__(
        self, canceller: Canceller, noise: NoiseShape, rule: Rule, skipped: Collection[Sender]
    ) -> None:
        self._rule, self._skipped = rule, skipped
        self.profiles: list[DelayProfile] = []
        best: dict[Sender, tuple[float, DelayProfile]] = {}
        for template in rule.templates:
            steps = math.ceil(2 * rule.max_cfo / template.cfo_resolution - 0.5)
            for step in range(-steps, steps + 1):
                cfo = step * template.cfo_resolution / 2
                if not template.is_interlaced:  # beyond `max_cfo` lie the ghosts on a ridge
                    cfo = min(max(cfo, -rule.max_cfo), rule.max_cfo)
                profile = profile_of(canceller, noise, template, cfo)
                self.profiles.append(profile)
                energies = profile.powers[:, profile.points(rule.zone(template))].max(axis=1)
                for sequence, energy in enumerate(energies.tolist()):
                    sender = (template, sequence)
                    if sender not in skipped and energy >= best.get(sender, (0,))[0]:
                        best[sender] = (energy, profile)
        self._ranked = sorted(best.items(), key=lambda item: -item[1][0])
        self._leader = self._ranked[0][1][1] if best else profile
        self.level = canceller.level_at(noise, self._leader.template, 0, self._leader.cfo)

    def peaks(self, floor: float) -> list[Peak]:
        """Return the likeliest further user, if it may pass, and the others that are as clear.

        The noise is taken to be no more than `floor`.
        """
        rule, level, leader = self._rule, self.level, self._leader
        template = leader.template
        score = rule.least_score(template, level.antennas)
        least = score * level.antennas * min(level.mean * level.dof, floor * template.used)
        least *= level.common_gain
        peaks = [
            Peak(*profile.peak(sequence, rule.zone(profile.template)), profile)
            for (_, sequence), (energy, profile) in self._ranked
            if energy > max(GRID_SHOWS * least, SAME_ROUND * self._ranked[0][1][0])
            and abs(profile.cfo - leader.cfo) < 0.6 * template.cfo_resolution
        ]
        guesses = [peak.guess for peak in peaks]
        peaks = [
            peak
            for k, peak in enumerate(peaks)
            if not any(lookalikes.is_sideband(peak.guess, stronger) for stronger in guesses[:k])
        ]
        return peaks or list(self._spread_users())[:1]

    def _spread_users(self) -> Iterator[Peak]:
        """Yield the users that only a window of delays shows: weak ones, in rich channels."""
        for profile in self.profiles:
            zone = self._rule.zone(profile.template)
            for candidate in profile.candidates_that_may_pass(self._rule, self.level, zone):
                if candidate.margin > 0 and candidate.guess[:2] not in self._skipped:
                    self.level = candidate.level
                    yield Peak(candidate.energy, candidate.guess, profile)
