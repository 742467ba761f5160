# SPDX-License-Identifier: GPL-3.0-or-later
"""Bursts that overlap, fitted together.

SIC fits them one at a time. So the first fit absorbs some of the others' energy, and its error is
then detected as further senders.
"""

import itertools
from collections.abc import Sequence

from .._kernel import NoiseShape
from . import decision, drift, fitting, joint_fit, pursuit
from .cancellation import Canceller, Found
from .decision import NoiseLevel, Rule

# A sender with more than this share of another's energy is too much to be that one's lost echoes.
_LOST_ECHOES = 1 / 3
# Below this energy over the noise, a transmitter's distortion is below the noise.
_STRONG = 5000
# These bound the work on one group.
_MOST_SWEEPS, _MOST_STEPS = 10, 4


def settle(canceller: Canceller, rule: Rule, group: Sequence[Found]) -> None:
    """Refit bursts that touch. Each of them is then to be identified again."""
    refit_in_turn(canceller, group)
    if any(a.burst.overlap_with(b.burst) > 0.5 for a, b in itertools.combinations(group, 2)):
        fit_jointly(canceller, rule, group)
    for found in group:
        found.is_stale = True


def _refit(canceller: Canceller, found: Found, noise: NoiseShape, level: NoiseLevel) -> None:
    """Fit a burst anew, with the others cancelled."""
    old = found.burst
    canceller.remove(found)
    penalty = decision.path_penalty(old.template, level)
    new = fitting.fit(canceller.residual, noise, old.guess, penalty=penalty, window=found.window)
    found.level = None
    found.burst = (
        drift.followed(canceller.residual, new, level)
        if old.distortion or new.energy > _STRONG * level.mean
        else new
    )
    canceller.add(found)


def refit_in_turn(
    canceller: Canceller, group: Sequence[Found], noise: NoiseShape | None = None
) -> None:
    """Refit bursts that overlap in turn, until a sweep gains no more than noise would."""
    begin, end = min(each.burst.origin for each in group), max(each.burst.end for each in group)
    shape = noise or group[0].burst.noise
    left = canceller.energy_in(shape, begin, end)
    levels = [canceller.level(found.burst) for found in group]
    for _ in range(_MOST_SWEEPS):
        for found, level in zip(group, levels, strict=True):
            _refit(canceller, found, noise or found.burst.noise, level)
        before, left = left, canceller.energy_in(shape, begin, end)
        levels = [canceller.level(found.burst) for found in group]
        # Bursts of one path each converge faster, so their sweeps can end sooner.
        enough = 20 if all(len(found.burst.starts) == 1 for found in group) else 4
        if len(group) == 1 or before - left < enough * len(group) * min(n.mean for n in levels):
            return


def fit_jointly(canceller: Canceller, rule: Rule, group: Sequence[Found]) -> None:
    """Fit the bursts at once, and drop each path that the others together can do without.

    Refits in turn approach that fit only slowly, and keep paths that only fit the remaining error.
    """
    for _ in range(_MOST_STEPS):
        if not joint_fit.step(canceller, rule, group):
            return
        if not (group := [found for found in group if found in canceller.found]):
            return
        refit_in_turn(canceller, group)


def gather_echoes(
    canceller: Canceller, rule: Rule, found: Found, share: float = _LOST_ECHOES
) -> None:
    """Remove the weak bursts around `found`, itself too, if more paths of another do as well.

    They have less than `share` of that one's energy.
    """
    for host in sorted(canceller.found, key=lambda host: -host.burst.energy):
        if host.is_final or host not in canceller.found:
            continue
        weak = [
            other
            for other in canceller.found
            if not other.is_final
            and other.burst.energy < share * host.burst.energy
            and other.burst.overlap_with(host.burst) > 0.5
            # Beyond a slot's zone, an echo is the very same as a user of the next shift.
            and not (rule.slotted and other.burst.guess.has_root_of(host.burst.guess))
        ]
        if weak and (found is host or found in weak):
            is_done = _replace_with_echoes(canceller, rule, host, weak)
            if not is_done and found in weak and len(weak) > 1:
                _replace_with_echoes(canceller, rule, host, [found])


def _replace_with_echoes(canceller: Canceller, rule: Rule, host: Found, weak: list[Found]) -> bool:
    """Give `host` further paths in place of `weak`, if that has the larger merit."""
    burst, before = host.burst, [host, *weak]
    reach = burst.template.reach
    trial = canceller.excerpt(burst.origin - reach, burst.end + reach, without=before)
    grown, level = pursuit.fit_channel(
        trial, burst, trial.level(burst), burst.around(burst.template.spread)
    )
    grown = drift.followed(trial.residual, grown, level)
    trial.add(Found(grown))
    level = decision.lowest([trial.level(grown), canceller.level(burst)])
    begin, end = trial.residual.begin, trial.residual.end
    left, left_before = (each.energy_in(burst.noise, begin, end) for each in (trial, canceller))
    bursts = [found.burst for found in before]
    if rule.joint_merit([grown], left, level) < rule.joint_merit(bursts, left_before, level):
        return False
    for found in before:
        canceller.remove(found)
    host.burst, host.level, host.is_stale = grown, None, True
    canceller.add(host)
    return True
