"""One round of a slot's search: the next users in the residual, and what else they may be."""

import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._kernel import NoiseShape
from ..acquisition import GRID_SHOWS, DelayProfile, shifted_energies
from ..cancellation import Canceller
from ..decision import CLEAR_LEAD, FAR_HANDICAP, Rule
from ..fitting import Guess, Range
from ..template import Template

Sender = tuple[Template, int]

# A round takes the users within this share of its strongest. Weaker ones may be that one's leakage.
_SAME_ROUND = 0.08


class Peak(NamedTuple):
    """A sender's strongest path within the zone."""

    energy: float
    guess: Guess
    profile: DelayProfile


def reach_of(template: Template) -> Range:
    """Return the starts at which a stranger is looked for."""
    return -template.spread, template.zone + template.spread


class Round:
    """The residual's delay profiles, at offsets half a peak's width apart."""

    def __init__(
        self, canceller: Canceller, noise: NoiseShape, rule: Rule, skipped: Collection[Sender]
    ) -> None:
        self._canceller, self._noise, self._rule, self._skipped = canceller, noise, rule, skipped
        self._profiles: list[DelayProfile] = []
        best: dict[Sender, tuple[float, DelayProfile]] = {}
        for template in rule.templates:
            steps = math.ceil(2 * rule.max_cfo / template.cfo_resolution - 0.5)
            for step in range(-steps, steps + 1):
                cfo = step * template.cfo_resolution / 2
                profile = DelayProfile(canceller, noise, template, cfo, reach_of(template))
                self._profiles.append(profile)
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
        peaks = [
            Peak(*profile.peak(sequence, rule.zone(profile.template)), profile)
            for (_, sequence), (energy, profile) in self._ranked
            if energy >= max(GRID_SHOWS * least, _SAME_ROUND * self._ranked[0][1][0])
            and abs(profile.cfo - leader.cfo) < 0.6 * template.cfo_resolution
        ]
        return peaks or list(self._spread_users())[:1]

    def uncontested(
        self, peaks: list[Peak], *, at_all_offsets: bool
    ) -> tuple[list[Peak], Guess | None]:
        """Return the peaks to fit now, and a path outside the search if it beats the first of them.

        A weaker peak that may be a stranger's ghost waits for a later round.
        """
        level = self.level
        lead = (FAR_HANDICAP - CLEAR_LEAD) * level.mean
        is_clear = self._ghostly_rivals(peaks) < np.array([peak.energy + lead for peak in peaks])
        profiles = (
            [] if is_clear[:1].any() else [peaks[0].profile] if peaks else list(self._profiles)
        )
        if at_all_offsets and (peaks or level.mean > 2 * level.band / level.antennas):
            profiles += self._profiles_beyond(lead)
        to_beat, stranger = (
            max(peaks[0].energy + lead if peaks else 0, 2 * FAR_HANDICAP * level.mean),
            None,
        )
        for profile in profiles:
            if profile.powers.max() < GRID_SHOWS * to_beat:
                continue
            energy, guess = profile.peak(profile.strongest_sequence(profile.starts), profile.starts)
            if energy > to_beat and self._rule.handicap(guess.template, guess.cfo, guess.starts[0]):
                to_beat, stranger = energy, guess
        clear = [peak for peak, keep in zip(peaks, is_clear, strict=True) if keep]
        return (peaks if stranger else clear or peaks), stranger

    def _ghostly_rivals(self, peaks: list[Peak]) -> NDArray[np.float64]:
        """Return for each peak the energy of the strongest path that is whole periods from it."""
        rivals = np.zeros(len(peaks))
        for profile in {peak.profile for peak in peaks}:
            own = [number for number, peak in enumerate(peaks) if peak.profile is profile]
            period = profile.template.period
            most = math.ceil((profile.starts[1] - profile.starts[0]) / period)
            shifts = period * np.array([k for k in range(-most, most + 1) if k])
            starts = np.add.outer([peaks[number].guess.starts[0] for number in own], shifts)
            rivals[own] = profile.tops().take(profile.columns(starts), mode="clip").max(axis=1)
        return rivals

    def _spread_users(self) -> Iterator[Peak]:
        """Yield the users that only a window of delays shows: weak ones, in rich channels."""
        for profile in self._profiles:
            zone = self._rule.zone(profile.template)
            for candidate in profile.candidates_that_may_pass(self._rule, self.level, zone):
                if candidate.margin > 0 and candidate.guess[:2] not in self._skipped:
                    self.level = candidate.level
                    yield Peak(candidate.energy, candidate.guess, profile)

    def _profiles_beyond(self, lead: float) -> Iterator[DelayProfile]:
        """Yield the profile at the offset that holds most, if that is beyond the search."""
        for template in self._rule.templates:
            half = template.subcarrier / 2
            both = [
                shifted_energies(self._canceller, self._noise, template, 0, cfo)
                for cfo in (0, half)
            ]
            energies = np.stack(both, axis=2).reshape(2, -1)
            steps = math.ceil(self._rule.max_cfo / half - 0.5)
            within = energies[0].take(range(-steps, steps + 1), mode="wrap").max()
            mirrored, step = divmod(int(energies.argmax()), energies.shape[1])
            if energies[mirrored, step] > within + lead:
                cfo = math.remainder(step * half, 2 * math.pi)
                other = template.mirror if mirrored else template
                yield DelayProfile(self._canceller, self._noise, other, cfo, reach_of(template))
