"""Bursts that overlap, judged together.

Cancellation takes them one at a time, so the first one takes a part of the others' energy for its
own, and what its fit lacks passes for further senders.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import decision, drift
from .cancellation import Canceller, Found
from .decision import Rule
from .fitting import Burst
from .template import Samples

# A sender with more than this share of another's energy is too much to be that one's lost echoes.
_LOST_ECHOES = 1 / 3
# The relative error of a sum of floats.
_ROUNDING = 1e-6
_MOST_STEPS = 4


def settle(canceller: Canceller, rule: Rule, group: Sequence[Found]) -> None:
    """Refit bursts that touch. Each of them is then to be identified again."""
    canceller.settle(group)
    if any(a.burst.overlap_with(b.burst) > 0.5 for a, b in itertools.combinations(group, 2)):
        disentangle(canceller, rule, group)
    for found in group:
        found.is_stale = True


def disentangle(canceller: Canceller, rule: Rule, group: Sequence[Found]) -> None:
    """Fit the bursts at once, and drop each path that the others together can do without.

    Refits in turn approach that fit only slowly, and keep the paths that make up for its lack.
    """
    for _ in range(_MOST_STEPS):
        if not _step_jointly(canceller, rule, group):
            return
        if not (group := [found for found in group if found in canceller.found]):
            return
        canceller.settle(group)


def _step_jointly(canceller: Canceller, rule: Rule, group: Sequence[Found]) -> bool:
    """Replace the models by one linear fit, if that changes much. They then need a refit."""
    bursts = [found.burst for found in group]
    strongest = max(bursts, key=lambda burst: burst.energy)
    noise, level = strongest.noise, canceller.level(strongest)
    begin, end = min(burst.origin for burst in bursts), max(burst.end for burst in bursts)
    parts = [_shapes_of(burst, begin, end) for burst in bursts]
    shapes, owners = np.concatenate(parts), np.repeat(range(len(parts)), list(map(len, parts)))
    starts = np.concatenate([[*burst.starts, math.nan, math.nan] for burst in bursts])
    samples = canceller.excerpt(begin, end, without=group).residual.read(begin, end)
    gram, products = noise.normal_equations(shapes, samples, begin)
    penalty = decision.path_penalty(strongest.template, level)
    threshold = rule.threshold(strongest.template, level.antennas) * level.mean
    is_path = np.isfinite(starts)
    gains, is_kept = _eliminate(gram, products, owners, is_path, penalty, threshold)

    before, _ = noise.energy(canceller.residual.read(begin, end), begin)
    after = noise.energy(samples, begin)[0] - np.vdot(products, gains).real
    if is_kept.all() and before - after < len(bursts) * penalty:
        return False
    gains = (gains * [1 / scale if scale else 0 for scale in noise.scales]).astype(np.complex64)
    for number, (found, burst) in enumerate(zip(group, bursts, strict=True)):
        canceller.remove(found)
        if (own := is_kept & (owners == number)).any():
            model = gains[own].T @ shapes[own, burst.origin - begin : burst.end - begin]
            found.burst = burst._replace(starts=starts[own & is_path].tolist(), model=model)
            canceller.add(found)
    return True


def _shapes_of(burst: Burst, begin: int, end: int) -> Samples:
    """Return each path, and then what a change of offset and of delay add to the strongest."""
    paths = burst.template.paths(burst.sequence, burst.starts, burst.cfo, begin, end)
    main = paths[burst.starts.index(burst.main_start)]
    times = (np.arange(begin, end) - burst.main_start) / burst.template.length - 0.5
    return np.vstack([paths, main * times.astype(np.float32), np.gradient(main)])


def _eliminate(
    gram: NDArray[np.complex128],
    products: NDArray[np.complex128],
    owners: NDArray[np.int64],
    is_path: NDArray[np.bool_],
    penalty: float,
    threshold: float,
) -> tuple[NDArray[np.complex128], NDArray[np.bool_]]:
    """Drop paths in turn, while one explains less than `penalty`, or a burst's last `threshold`.

    Return shapes × antennas gains, and which shapes are kept.
    """
    inverse, is_kept = inverse_of(gram), np.ones(owners.size, dtype=bool)
    while (paths := np.flatnonzero(is_kept & is_path)).size:
        gains = inverse[paths] @ products
        unique = np.square(np.abs(gains)).sum(axis=1) / inverse.diagonal()[paths].real
        is_last = np.bincount(owners[paths])[owners[paths]] == 1
        worth = unique / np.where(is_last, threshold, penalty)
        if worth[weakest := worth.argmin()] >= 1:
            break
        own = np.flatnonzero(is_kept & (owners == owners[paths[weakest]]))
        for shape in own if is_last[weakest] else [paths[weakest]]:
            inverse -= np.outer(inverse[:, shape], inverse[shape]) / inverse[shape, shape]
            is_kept[shape] = False
    return inverse @ products * is_kept[:, np.newaxis], is_kept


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
