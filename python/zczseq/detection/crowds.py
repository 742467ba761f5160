# SPDX-License-Identifier: GPL-3.0-or-later
"""Several senders at once, none of which stands out by itself.

Where they start together, their ghosts add and can exceed every true peak: cyclically they look
like other senders t chips later. Only the bursts' ends, and the fewer senders, tell which it is.
"""

import functools
import math

import numpy as np

from .._kernel import NoiseShape
from . import decision, fitting, joint_fit, overlaps
from .acquisition import Candidate, DelayProfile
from .cancellation import Canceller, Found
from .decision import Rule
from .fitting import Burst, Guess, Range


def senders(
    canceller: Canceller,
    rule: Rule,
    noise: NoiseShape,
    profile: DelayProfile,
    crowd: Candidate,
    *,
    must_be_together: bool,
) -> list[Burst]:
    """Return the senders' strongest paths: all at one start, or each where it is strongest.

    Each must pass the rule beside the others, so there may be none.
    """
    template, width = profile.template, crowd.subspace.width
    guess = crowd.guess

    @functools.cache
    def energy(periods: int) -> float:
        start = guess.starts[0] + periods * template.period
        is_searched = profile.starts[0] <= start <= profile.starts[1]
        return _energy_at(canceller, noise, guess._replace(starts=[start])) if is_searched else 0.0

    # The ends make that energy fall steadily to either side of the true start.
    periods = 0
    for step in 9, 3, 1:
        while (best := max(periods, periods - step, periods + step, key=energy)) != periods:
            periods = best
    start = crowd.start + periods * template.period
    together = (start - template.resolution, start + width + template.resolution)
    plans = [
        _greedy(canceller, noise, profile, crowd, window) for window in (together, profile.starts)
    ]
    _, trial = min(plans, key=lambda plan: plan[0])
    if must_be_together and trial is not plans[0][1]:
        return []
    overlaps.fit_jointly(trial, rule, list(trial.found))
    return [found.burst for found in trial.found]


def _greedy(
    canceller: Canceller, noise: NoiseShape, profile: DelayProfile, crowd: Candidate, window: Range
) -> tuple[float, Canceller]:
    """Cancel the strongest paths within `window` on a copy. Return the cost, and the copy."""
    template = profile.template
    begin = math.floor(profile.starts[0]) - template.margin
    end = math.ceil(profile.starts[1]) + template.reach
    trial = Canceller(canceller.residual.excerpt(begin, end))
    enough = least = decision.echo_threshold(template, crowd.level)
    for _ in range(2 * template.size):
        if trial.found:
            profile = DelayProfile(trial, noise, template, profile.cfo, window)
        energy, guess = profile.strongest(window)
        if energy < enough and trial.found:
            break
        # A much weaker path may be this one's misfit. If it is real, the rescan finds it.
        enough = max(enough, decision.MISFIT * energy)
        burst = fitting.fit(trial.residual, noise, guess)
        if host := next((f for f in trial.found if f.burst.is_same_sender(burst)), None):
            trial.remove(host)
            guess = host.burst.guess._replace(starts=host.burst.starts + burst.starts)
            burst = fitting.fit(trial.residual, noise, guess)
        trial.add(Found(burst))
    overlaps.refit_in_turn(trial, list(trial.found), noise)
    rest = trial.energy_in(noise, begin, end)
    return rest + least * sum(len(found.burst.starts) for found in trial.found), trial


def _energy_at(canceller: Canceller, noise: NoiseShape, guess: Guess) -> float:
    """Return what the whole bursts of all sequences explain around one start, ends included."""
    template, _, (start,), cfo = guess
    begin = math.floor(start) - template.margin
    end = begin + template.length + 2 * template.margin
    # Two paths close together stand for any start between them.
    starts = [start - template.resolution / 8, start + template.resolution / 8]
    shapes = [template.paths(index, starts, cfo, begin, end) for index in range(template.size)]
    samples = canceller.residual.read(begin, end)
    gram, products = noise.normal_equations(np.concatenate(shapes), samples, begin)
    return float(np.vdot(products, joint_fit.inverse_of(gram) @ products).real)
