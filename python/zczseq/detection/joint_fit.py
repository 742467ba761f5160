# SPDX-License-Identifier: GPL-3.0-or-later
"""One linear least-squares fit of several bursts, with backward elimination of their paths."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import decision
from .cancellation import Canceller, Found
from .decision import Rule
from .fitting import Burst
from .template import Samples

# The relative error of a sum of floats.
_ROUNDING = 1e-6


def step(canceller: Canceller, rule: Rule, group: Sequence[Found]) -> bool:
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

    before = canceller.energy_in(noise, begin, end)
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
        ratios = unique / np.where(is_last, threshold, penalty)
        if ratios[weakest := ratios.argmin()] >= 1:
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
