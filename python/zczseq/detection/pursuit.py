# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst's channel, found path by path: matching pursuit, for as long as the noise falls."""

import math
from typing import NamedTuple

import numpy as np

from .. import _kernel
from . import decision, fitting
from .acquisition import DelayProfile
from .cancellation import Canceller
from .decision import LOUD, LOWER, MISFIT, NoiseLevel
from .fitting import Burst, Range

# The ghosts of a sender's paths may add up to this multiple of its strongest one's.
_GHOSTS_ADD = 8
# A path stands alone from this share of all that is unexplained. Among other echoes, one may show
# only the second share of what its best lookalike does.
_ALONE, _ECHO_SHOWS = 0.8, 0.6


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
    # Leave out a loud signal right beside the burst, since false paths would be fitted to it.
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
    """Pursue paths repeatedly: each pass lowers the noise estimate, and so the threshold."""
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
        if not template.is_interlaced:
            _scale_to_echoes(profile, burst, canceller.unexplained(burst, by_other_tones=True))
        profile.powers[burst.sequence] = 0
        other = float(profile.tops.max())
        before, penalty = burst.energy, decision.path_penalty(template, level)
        burst, level = _pursue(canceller, burst, level, burst.around(template.near), other)
        if burst.energy - before < max(penalty, other / 2):
            return Hypothesis(burst, level, other)


def _scale_to_echoes(profile: DelayProfile, burst: Burst, unexplained: float) -> None:
    """Scale each other sequence's paths down to what could pass for an echo of the burst."""
    template = profile.template
    root = template.root_of(burst.sequence)
    is_shift = np.isin(range(template.size), root.sequences if root else [])
    profile.powers[~is_shift] *= min(_GHOSTS_ADD * template.ghost_of_another_root**2, 1)
    # Each echo looks like a shift too, which is likelier only if it stands alone and fits better.
    best = _kernel.peak_tops(profile.powers[is_shift]).max() if root else 0
    as_echo = profile.peak(burst.sequence, burst.around(template.near))[0]
    if best < min(MISFIT * burst.energy, unexplained / 2) or as_echo > (1 - MISFIT) * best:
        profile.powers[is_shift] = 0
    elif best < _ALONE * unexplained:
        profile.powers[is_shift] *= _ECHO_SHOWS
