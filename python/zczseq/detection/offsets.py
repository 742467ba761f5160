# SPDX-License-Identifier: GPL-3.0-or-later
"""Which other carrier offsets, mirror images and preambles could explain a burst as well.

The energy on a hypothesis's tones bounds what it can explain, so most need no fit.
"""

import heapq
import math
import operator

import numpy as np
from numpy.typing import NDArray

from .._kernel import NoiseShape
from . import lookalikes
from .cancellation import Canceller
from .decision import CLEAR_LEAD, MISFIT, Rule
from .fitting import Guess
from .pursuit import Hypothesis
from .template import Template

# No more offsets that have a handicap are searched than this.
_MOST_UNLIKELY = 12

_SPARE = operator.itemgetter(0)


def alternatives(
    canceller: Canceller, rule: Rule, noise: NoiseShape, leader: Hypothesis
) -> list[tuple[Template, float]]:
    """Return the templates and offsets whose tones hold as much energy as the leader's.

    They lie whole subcarriers from it. The one with the most energy to spare comes first.
    """
    burst, level, _ = leader
    slack = (CLEAR_LEAD + rule.handicap(burst.template, burst.cfo)) * level.mean
    ceiling = 4 * (burst.energy + level.energy) / burst.template.used
    # A likely offset may lose this much at the band's edges, and win it back at the ends.
    misfit = MISFIT * burst.energy
    found = [(0.0, each, burst.cfo) for each in rule.templates if each is not burst.template]
    unlikely: list[tuple[float, Template, float]] = []
    for template in rule.templates:
        energies = shifted_energies(
            canceller, noise, template, burst.main_start, burst.cfo, ceiling
        )
        needed = float(energies[int(burst.template.is_mirror), 0]) - slack
        for place in np.flatnonzero(energies > needed - misfit).tolist():
            is_mirror, shift = divmod(place, energies.shape[1])
            cfo = burst.cfo + math.remainder(shift * template.subcarrier, 2 * math.pi)
            other = template.mirror if is_mirror else template
            if other.is_all_ridges and lookalikes.include(
                burst, Guess(other, burst.sequence, burst.starts, cfo), rule
            ):
                continue
            handicap = rule.handicap(other, cfo)
            allowance = -handicap * level.mean if handicap else misfit
            if (spare := energies[is_mirror, shift] - needed + allowance) > 0:
                (unlikely if handicap else found).append((spare, other, cfo))
    found += heapq.nlargest(_MOST_UNLIKELY, unlikely, key=_SPARE)
    return [(template, cfo) for _, template, cfo in sorted(found, key=_SPARE, reverse=True)]


def shifted_energies(
    canceller: Canceller,
    noise: NoiseShape,
    template: Template,
    start: float,
    cfo: float,
    ceiling: float = math.inf,
) -> NDArray[np.float32]:
    """Return 2 × `fft_len`: the energy on the tones, and on their mirror image, at each shift.

    No hypothesis at a shift can explain more than there is. A bin counts with at most `ceiling`, so
    that a narrow band of interference does not pass for a burst.
    """
    begin = round(start)
    samples = canceller.residual.read(begin, begin + template.length)
    return template.noise_estimator.shifted_energies(noise, samples, begin, cfo, ceiling)
