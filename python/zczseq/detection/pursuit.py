"""A burst's channel, found path by path: matching pursuit, for as long as the noise falls."""

import math
from typing import NamedTuple

from . import decision, fitting
from .acquisition import DelayProfile
from .cancellation import Canceller
from .decision import LOUD, LOWER, NoiseLevel
from .fitting import Burst, Range


class Hypothesis(NamedTuple):
    """A fitted burst, and what it leaves."""

    burst: Burst
    level: NoiseLevel
    other_sequence: float = 0.0  # the energy of the strongest path that another sequence still has

    @property
    def excess(self) -> float:
        """What is left on the interlace, beyond the noise that the other tones show."""
        level = self.level
        noise = level.dof * level.beside(self.burst.template)
        return max(level.energy - noise * (1 + 2.5 / math.sqrt(level.dof * level.antennas)), 0)


def _pursue(
    canceller: Canceller, burst: Burst, level: NoiseLevel, window: Range, least_path: float = 0.0
) -> tuple[Burst, NoiseLevel]:
    """Return a burst that is not cancelled, with the paths in `window`, and the noise left."""
    template, noise = burst.template, burst.noise
    # Another signal right beside the burst is no noise of this level. Paths would chase it.
    begin, length = round(burst.main_start), template.length
    flank, spread = length // 4 + 1, math.ceil(template.spread)
    beside = begin - spread - flank, begin + length + spread
    flanks = [noise.energy(canceller.residual.read(at, at + flank), at) for at in beside]
    is_loud = [energy > LOUD * level.band * count for energy, count in flanks]
    samples = canceller.residual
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
        level = Canceller(samples, canceller.found).level(burst)
        return fitting.fit(canceller.residual, noise, burst.guess, refine=False), level
    return burst, canceller.level(burst)


def fit_channel(
    canceller: Canceller, burst: Burst, level: NoiseLevel, window: Range
) -> tuple[Burst, NoiseLevel]:
    """Pursue paths for as long as that lowers the level, in which the missing ones count."""
    while True:
        penalty = decision.path_penalty(burst.template, level)
        burst, level = _pursue(canceller, burst, level, window)
        if not LOWER * decision.path_penalty(burst.template, level) < penalty:
            return burst, level


def with_near_paths(canceller: Canceller, burst: Burst, level: NoiseLevel) -> Hypothesis:
    """Return a burst that is not cancelled, with the further paths near it.

    A path is taken only while it beats every other sequence's, since it may be that one's ghost.
    """
    template, reach = burst.template, max(burst.template.spread, burst.template.length / 2)
    if template.size == 1:
        return Hypothesis(*fit_channel(canceller, burst, level, burst.around(template.near)))
    around = (burst.main_start - reach, burst.main_start + reach)
    while True:
        rest = canceller.after([burst])
        profile = DelayProfile(rest, burst.noise, template, burst.cfo, around)
        profile.powers[burst.sequence] = 0
        other = float(profile.tops.max())
        before, penalty = burst.energy, decision.path_penalty(template, level)
        burst, level = _pursue(canceller, burst, level, burst.around(template.near), other)
        if burst.energy - before < max(penalty, other / 2):
            return Hypothesis(burst, level, other)
