"""Bursts that overlap, judged together.

Cancellation takes them one at a time, so the first one takes a part of the others' energy for its
own, and what its fit lacks passes for further senders.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import decision, drift
from .cancellation import Canceller, Found
from .decision import Rule

# A sender with more than this share of another's energy is too much to be that one's lost echoes.
_LOST_ECHOES = 1 / 3
# The relative error of a sum of floats.
_ROUNDING = 1e-6


def disentangle(canceller: Canceller, rule: Rule, group: Sequence[Found]) -> list[Found]:
    """Drop each path that the others together can do without. Return the bursts that are left.

    The gains of all paths are solved for at once, which refits in turn approach only slowly.
    """
    bursts = [found.burst for found in group]
    strongest = max(bursts, key=lambda burst: burst.energy)
    noise, level = strongest.noise, canceller.level(strongest)
    begin, end = min(burst.origin for burst in bursts), max(burst.end for burst in bursts)
    shapes = np.concatenate(
        [b.template.paths(b.sequence, b.starts, b.cfo, begin, end) for b in bursts]
    )
    samples = canceller.excerpt(begin, end, without=group).residual.read(begin, end)
    gram, products = noise.normal_equations(shapes, samples, begin)
    owners = np.repeat(range(len(bursts)), [len(burst.starts) for burst in bursts])
    penalty = decision.path_penalty(strongest.template, level)
    threshold = rule.threshold(strongest.template, level.antennas) * level.mean
    inverse, is_kept = inverse_of(gram), np.ones(owners.size, dtype=bool)
    while is_kept.any():
        gains, kept = inverse @ products, np.flatnonzero(is_kept)
        unique = np.square(np.abs(gains[kept])).sum(axis=1) / inverse.diagonal()[kept].real
        is_last = np.bincount(owners[kept])[owners[kept]] == 1
        worth = unique / np.where(is_last, threshold, penalty)
        if worth.min() >= 1:
            break
        path = kept[worth.argmin()]
        inverse -= np.outer(inverse[:, path], inverse[path]) / inverse[path, path]
        is_kept[path] = False
    if is_kept.all():
        return list(group)

    scales = [1 / scale if scale else 0 for scale in noise.scales]
    gains, starts = (gains * scales).astype(np.complex64), np.concatenate([b.starts for b in bursts])
    for number, (found, burst) in enumerate(zip(group, bursts, strict=True)):
        canceller.remove(found)
        if (own := is_kept & (owners == number)).any():
            model = gains[own].T @ shapes[own, burst.origin - begin : burst.end - begin]
            found.burst = burst._replace(starts=starts[own].tolist(), model=model)
            canceller.add(found)
    if left := [found for found in group if found in canceller.found]:
        canceller.settle(left)
    return left


def inverse_of(gram: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Return the inverse of a Gram matrix, whose paths may be too alike for single precision."""
    ridge = _ROUNDING * gram.diagonal().real.max() + math.ulp(1)
    return np.linalg.inv(gram + ridge * np.eye(len(gram)))


def gather_echoes(canceller: Canceller, rule: Rule, found: Found) -> None:
    """Remove the weak bursts around `found`, itself too, if more paths of another do as well."""
    for host in sorted(canceller.found, key=lambda host: -host.burst.energy):
        if host.is_final or host not in canceller.found:
            continue
        weak = [
            other
            for other in canceller.found
            if not other.is_final
            and other.burst.energy < _LOST_ECHOES * host.burst.energy
            and other.burst.overlap_with(host.burst) > 0.5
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
    grown, level = trial.fit_channel(burst, trial.level(burst), burst.around(burst.template.spread))
    grown = drift.followed(trial.residual, grown, level)
    trial.add(Found(grown))
    level = min(trial.level(grown), canceller.level(burst), key=lambda level: level.mean)
    begin, end = trial.residual.begin, trial.residual.end
    left, left_before = (
        burst.noise.energy(each.residual.read(begin, end), begin)[0] for each in (trial, canceller)
    )
    bursts = [found.burst for found in before]
    if rule.joint_merit([grown], left, level) < rule.joint_merit(bursts, left_before, level):
        return False
    for found in before:
        canceller.remove(found)
    host.burst, host.level, host.is_stale = grown, None, True
    canceller.add(host)
    return True
