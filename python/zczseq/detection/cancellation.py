# SPDX-License-Identifier: GPL-3.0-or-later
"""Successive interference cancellation (SIC): the residual, and the bursts taken out of it."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from .._kernel import NoiseShape
from .decision import NoiseLevel
from .fitting import Burst, Range
from .residual import Residual
from .template import Samples, Template

# No cancellation is trusted below this share of a burst's energy, even where there is no noise.
DYNAMIC_RANGE = 1e-6
# Of the distortion that a model follows, this much may be left in one dimension.
_DISTORTION_LEFT = 0.01


@dataclass(eq=False)
class Found:
    """A burst that has been cancelled."""

    burst: Burst
    ambiguous: bool = False
    level: NoiseLevel | None = None  # the noise that it leaves, unless that has changed since
    window: Range | None = None  # the starts that its paths are held to, if any
    is_silent: bool = False  # it is cancelled so that its ghosts go, and is not reported
    is_final: bool = False  # it is no longer refitted
    is_stale: bool = False  # the samples under it have changed since it was identified


class Canceller:
    """Owns the residual. A burst is cancelled exactly while it is in `found`."""

    def __init__(self, residual: Residual, found: Sequence[Found] = ()) -> None:
        self.residual = residual
        self.found = list(found)
        self._levels: dict[object, NoiseLevel] = {}  # under cancelled bursts, until one changes

    def excerpt(self, begin: int, end: int, without: Sequence[Found] = ()) -> "Canceller":
        """Return a canceller for that stretch, which goes on from here on its own."""
        kept = [replace(found) for found in self.found if found not in without]
        other = Canceller(self.residual.excerpt(begin, end), kept)
        for found in without:
            other.residual.restore(found.burst.origin, found.burst.model)
        return other

    def copy(self, without: Sequence[Found] = ()) -> "Canceller":
        """Return the same for all the samples."""
        return self.excerpt(self.residual.begin, self.residual.end, without)

    def add(self, found: Found) -> None:
        """Cancel a burst."""
        self.residual.subtract(found.burst.origin, found.burst.model)
        self.found.append(found)
        self._levels.clear()

    def remove(self, found: Found) -> None:
        """Put a burst back into the residual."""
        self.residual.restore(found.burst.origin, found.burst.model)
        self.found.remove(found)
        self._levels.clear()

    def restored(self, found: Found) -> AbstractContextManager[None]:
        """Put a burst back into the residual for the length of a `with` block."""
        return self.residual.restored(found.burst.origin, found.burst.model)

    def after(self, bursts: Sequence[Burst]) -> "Canceller":
        """Return the excerpt around the first of these bursts, with all of them cancelled."""
        reach = bursts[0].template.reach
        rest = self.excerpt(bursts[0].origin - reach, bursts[0].end + reach)
        for burst in bursts:
            rest.add(Found(burst))
        return rest

    def rest_under(self, burst: Burst) -> tuple[int, Samples]:
        """Return a position, and from there the samples under the main path without the burst."""
        begin = round(burst.main_start)
        if self._is_cancelled(burst):
            return begin, self.residual.read(begin, begin + burst.template.length)
        rest = self.residual.excerpt(begin, begin + burst.template.length)
        rest.subtract(burst.origin, burst.model)
        return begin, rest.read(rest.begin, rest.end)

    def energy_in(self, noise: NoiseShape, begin: int, end: int) -> float:
        """Return the whitened energy that the residual holds in a stretch."""
        return noise.energy(self.residual.read(begin, end), begin)[0]

    def left_by(self, burst: Burst, begin: int, end: int) -> tuple[float, float]:
        """Return the energy that a burst would leave in a stretch, and the samples that count."""
        rest = self.residual.excerpt(begin - burst.noise.order, end)
        rest.subtract(burst.origin, burst.model)
        return burst.noise.energy(rest.read(rest.begin, end), rest.begin)

    def unexplained(self, burst: Burst, *, by_other_tones: bool = False) -> float:
        """Return the energy in the whole band that came with a burst, and that no fit explains.

        It is what the residual holds under the burst, beyond the quieter of its two flanks. Where
        there is none, the noise may be told `by_other_tones`.
        """
        begin, rest = self.rest_under(burst)
        energy, present = burst.noise.energy(rest, begin)
        flanks = self.flank_levels(burst)
        if by_other_tones and not flanks:
            flanks.append(self.level(burst).beside(burst.template))
        return max(energy - present * min(flanks), 0) if flanks else 0.0

    def flank_levels(self, burst: Burst) -> list[float]:
        """Return the most that the band's power may be before a burst and after it, where known."""
        begin, length, levels = round(burst.main_start), burst.template.length, []
        for first in begin - length, begin + length:
            energy, count = burst.noise.energy(self.residual.read(first, first + length), first)
            if 4 * count > length:
                levels.append(energy / count * (1 + 6 / math.sqrt(count)))
        return levels

    def level(self, burst: Burst) -> NoiseLevel:
        """Return the noise on a burst's interlace, with the burst taken out."""
        if self._is_cancelled(burst):
            return self.level_at(burst.noise, burst.template, burst.main_start, burst.cfo)
        return self._level_in(
            burst.noise, burst.template, *self.rest_under(burst), burst.cfo, [burst]
        )

    def level_at(
        self, noise: NoiseShape, template: Template, start: float, cfo: float
    ) -> NoiseLevel:
        """Return the noise that the residual holds on the interlace of a burst there."""
        # Bursts on nearly the same samples and tones, as a slot's users are, share one measurement.
        key = (
            noise,
            template,
            round(8 * start / template.length),
            round(4 * cfo / template.subcarrier),
        )
        if key not in self._levels:
            begin, end = self.residual.held(round(start), round(start) + template.length)
            self._levels[key] = self._level_in(
                noise, template, begin, self.residual.read(begin, end), cfo
            )
        return self._levels[key]

    def _is_cancelled(self, burst: Burst) -> bool:
        return any(found.burst is burst for found in self.found)

    def _level_in(
        self,
        noise: NoiseShape,
        template: Template,
        begin: int,
        samples: Samples,
        cfo: float,
        pending: Sequence[Burst] = (),
    ) -> NoiseLevel:
        """Return the noise on the interlace in samples from which `pending` are cancelled too."""
        _, energies, band, share, coverage, common_gain = template.noise_estimator.bins(
            noise, samples, begin, cfo
        )
        level = self.level_of(template, begin, energies, share, pending)
        level.band, level.coverage = max(sum(band), level.floor), coverage
        level.common_gain = common_gain
        return level

    def level_of(
        self,
        template: Template,
        start: float,
        energies: Sequence[float],
        share: float,
        pending: Sequence[Burst] = (),
        dimensions: float = 0,
    ) -> NoiseLevel:
        """Return the noise that leaves `energies` on the interlace under a burst at `start`.

        `share` of the bins are independent. Each fit there has used up some, as have `dimensions`.
        """
        floor, spent = 0.0, dimensions * share
        for burst in [*pending, *(found.burst for found in self.found)]:
            overlap = burst.overlap(start, template.length)
            floor += overlap * error_of(burst) / len(energies)
            spent += overlap * burst.dimensions * share
        dof = max(template.used * share - spent, 1.0)
        levels = [max(energy * share / dof, floor if energy else 0) for energy in energies]
        return NoiseLevel(
            levels if any(levels) else [floor] * len(levels), dof, floor=floor * len(levels)
        )


def error_of(burst: Burst) -> float:
    """Return the energy that the cancellation of a burst may leave in one dimension."""
    return DYNAMIC_RANGE * burst.energy / burst.template.used + _DISTORTION_LEFT * burst.distortion
