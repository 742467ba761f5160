"""Successive interference cancellation (SIC): the residual, and the bursts taken out of it."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace

from .._kernel import NoiseShape
from . import decision, drift, fitting
from .decision import NoiseLevel
from .fitting import Burst, Range
from .residual import Residual
from .template import Samples, Template

# No cancellation is trusted below this share of a burst's energy, even where there is no noise.
DYNAMIC_RANGE = 1e-6
# Of the distortion that a model follows, this much may be left in one dimension.
_DISTORTION_LEFT = 0.01
# Below this energy over the noise, a transmitter's distortion is below the noise.
_STRONG = 5000
_MOST_SWEEPS = 10
# A channel is searched again for as long as its paths lower the noise level by this factor.
LOWER = 1.5
# From this multiple of the level, a stretch beside a burst holds another signal.
LOUD = 3
# Whitening a burst in a fading channel lowers the level by less than this factor.
_MORE_THAN_FADING = 10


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
        reach, start = bursts[0].template.reach, round(bursts[0].main_start)
        rest = self.excerpt(start - reach, start + 2 * reach)
        for burst in bursts:
            rest.add(Found(burst))
        return rest

    def noise_around(self, burst: Burst) -> NoiseShape:
        """Return the shape of the noise around a cancelled burst."""
        noise = self.noise_shape(burst.template, burst.main_start, burst.cfo)
        # A burst that leaves an antenna nothing at all has not killed it.
        same_antennas = [scale > 0 for scale in noise.scales] == [
            scale > 0 for scale in burst.noise.scales
        ]
        return noise if same_antennas else burst.noise

    def noise_shape(self, template: Template, start: float, cfo: float) -> NoiseShape:
        """Return the shape of what the residual holds under a burst there, and around it."""
        begin = round(start)
        first = begin - template.reach
        samples = self.residual.read(first, begin + 2 * template.reach)
        return template.noise_estimator.estimate(
            samples, first, begin, begin + template.length, cfo
        )

    def first_shapes(self, template: Template, start: float, cfo: float) -> list[NoiseShape]:
        """Return the shapes in which to look for a burst there, until one is found.

        A filter that lowers the level only a little may have met the burst's own channel.
        """
        shape = self.noise_shape(template, start, cfo)
        if not shape.order:
            return [shape]
        shapes = [shape.without_filter(), shape]
        before, after = (self.level_at(each, template, start, cfo).mean for each in shapes)
        return [shape] if before > _MORE_THAN_FADING * after else shapes

    def better_shape(
        self, noise: NoiseShape, template: Template, start: float, cfo: float
    ) -> NoiseShape | None:
        """Return the shape of what the cancelled bursts leave, if it is worth another search.

        Under the bursts weaker interference is hidden, and their channels look like colour.
        """
        level = self.level_at(noise, template, start, cfo)
        if level.mean < 2 * level.floor:
            return None  # the shape of a cancellation's error means nothing
        shape = self.noise_shape(template, start, cfo)
        if not any(shape.scales) or (shape.is_white and noise.is_white):
            return None
        is_lower = self.level_at(shape, template, start, cfo).mean < level.mean / LOWER
        return shape if is_lower or (shape.order > 0) != (noise.order > 0) else None

    def rest_under(self, burst: Burst) -> tuple[int, Samples]:
        """Return a position, and from there the samples under the main path without the burst."""
        begin = round(burst.main_start)
        if self._is_cancelled(burst):
            return begin, self.residual.read(begin, begin + burst.template.length)
        rest = self.residual.excerpt(begin, begin + burst.template.length)
        rest.subtract(burst.origin, burst.model)
        return begin, rest.read(rest.begin, rest.end)

    def left_by(self, burst: Burst, begin: int, end: int) -> tuple[float, float]:
        """Return the energy that a burst would leave in a stretch, and the samples that count."""
        rest = self.residual.excerpt(begin - burst.noise.order, end)
        rest.subtract(burst.origin, burst.model)
        return burst.noise.energy(rest.read(rest.begin, end), rest.begin)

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
        _, energies, band, share, coverage = template.noise_estimator.bins(
            noise, samples, begin, cfo
        )
        level = self.level_of(template, begin, energies, share, pending)
        level.band, level.coverage = max(sum(band), level.floor), coverage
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

    def pursue(
        self, burst: Burst, level: NoiseLevel, window: Range, least_path: float = 0.0
    ) -> tuple[Burst, NoiseLevel]:
        """Return a burst that is not cancelled, with the paths in `window`, and the noise left."""
        template, noise = burst.template, burst.noise
        # Another signal right beside the burst is no noise of this level. Paths would chase it.
        begin, length = round(burst.main_start), template.length
        flank, spread = length // 4 + 1, math.ceil(template.spread)
        beside = begin - spread - flank, begin + length + spread
        flanks = [noise.energy(self.residual.read(at, at + flank), at) for at in beside]
        is_loud = [energy > LOUD * level.band * count for energy, count in flanks]
        samples = self.residual
        if any(is_loud):
            first, end = begin - template.reach, begin + 2 * template.reach
            samples = samples.excerpt(
                begin if is_loud[0] else first, begin + length if is_loud[1] else end
            )
        penalty = decision.path_penalty(template, level)
        burst = fitting.fit(
            samples,
            noise,
            burst.guess,
            penalty=penalty,
            window=window,
            pursue=True,
            least_path=least_path,
        )
        if any(is_loud):
            level = Canceller(samples, self.found).level(burst)
            return fitting.fit(self.residual, noise, burst.guess, refine=False), level
        return burst, self.level(burst)

    def fit_channel(
        self, burst: Burst, level: NoiseLevel, window: Range
    ) -> tuple[Burst, NoiseLevel]:
        """Pursue paths for as long as that lowers the level, in which the missing ones count."""
        while True:
            penalty = decision.path_penalty(burst.template, level)
            burst, level = self.pursue(burst, level, window)
            if not LOWER * decision.path_penalty(burst.template, level) < penalty:
                return burst, level

    def refit(self, found: Found, noise: NoiseShape, level: NoiseLevel) -> None:
        """Fit a burst anew, with the others cancelled."""
        old = found.burst
        self.remove(found)
        penalty = decision.path_penalty(old.template, level)
        new = fitting.fit(self.residual, noise, old.guess, penalty=penalty, window=found.window)
        found.level = None
        found.burst = (
            drift.followed(self.residual, new, level)
            if old.distortion or new.energy > _STRONG * level.mean
            else new
        )
        self.add(found)

    def settle(self, group: Sequence[Found], noise: NoiseShape | None = None) -> None:
        """Refit bursts that overlap in turn, until that explains no more than it does of noise."""
        begin, end = (
            min(found.burst.origin for found in group),
            max(found.burst.end for found in group),
        )
        shape = noise or group[0].burst.noise
        left, _ = shape.energy(self.residual.read(begin, end), begin)
        levels = [self.level(found.burst) for found in group]
        for _ in range(_MOST_SWEEPS):
            for found, level in zip(group, levels, strict=True):
                self.refit(found, noise or found.burst.noise, level)
            before, (left, _) = left, shape.energy(self.residual.read(begin, end), begin)
            levels = [self.level(found.burst) for found in group]
            # Lone paths are nearly orthogonal, so the next sweep would gain a small part of this.
            enough = 20 if all(len(found.burst.starts) == 1 for found in group) else 4
            if len(group) == 1 or before - left < enough * len(group) * min(
                level.mean for level in levels
            ):
                return


def error_of(burst: Burst) -> float:
    """Return the energy that the cancellation of a burst may leave in one dimension."""
    return DYNAMIC_RANGE * burst.energy / burst.template.used + _DISTORTION_LEFT * burst.distortion
