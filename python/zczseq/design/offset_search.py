# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing the offsets, which alone set the auto ghosts (21)."""

import math

import numpy as np
from numpy.typing import NDArray

from .difference_sets import difference_set
from .swap_search import minimise_by_swaps

_MAX_IMAGES = 2**24  # offsets of multiplied and shifted difference sets to try
_WORK = 8e7  # sums that the search may evaluate


def choose_offsets(
    allowed: NDArray[np.bool_], preferred: NDArray[np.bool_], size: int, rng: np.random.Generator
) -> list[int]:
    """Return `size` of the `allowed` offsets: a difference set if one fits, else the best found.

    It keeps to the `preferred` ones where that still leaves it a good choice.
    """
    return (
        fitting_difference_set(preferred, size)
        or fitting_difference_set(allowed, size)
        or _search(preferred if preferred.sum() >= 2 * size else allowed, size, rng)
    )


def fitting_difference_set(allowed: NDArray[np.bool_], size: int) -> list[int] | None:
    """Return the multiple and shift of a difference set that keeps farthest from barred offsets."""
    subband_size = allowed.size
    base = difference_set(subband_size, size)
    if base is None or subband_size * size > _MAX_IMAGES:
        return None
    units = [u for u in range(1, subband_size + 1) if math.gcd(u, subband_size) == 1]
    nearness = _nearness(allowed)
    shifts = np.arange(subband_size)[:, np.newaxis]
    best, least = None, math.inf
    for unit in units[: _MAX_IMAGES // (subband_size * size)]:
        images = (unit * np.array(base) + shifts) % subband_size
        spill = nearness[images].sum(axis=1)
        if spill.min() < least:
            best, least = sorted(images[spill.argmin()].tolist()), spill.min()
    return best


def _nearness(allowed: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Return what a tone at each offset spills on the nearest barred one: 1 / distance²."""
    barred, offsets = np.flatnonzero(~allowed), np.arange(allowed.size)
    if not barred.size:
        return np.zeros(allowed.size)
    neighbours = np.concatenate([[barred[-1] - allowed.size], barred, [barred[0] + allowed.size]])
    above = np.searchsorted(neighbours, offsets)
    distance = np.minimum(neighbours[above] - offsets, offsets - neighbours[above - 1])
    return np.where(allowed, 1 / np.maximum(distance, 1) ** 2, np.inf)


def _search(allowed: NDArray[np.bool_], size: int, rng: np.random.Generator) -> list[int]:
    """Return the `size` allowed offsets with the lowest auto ghost that a swap search finds."""
    candidates = np.flatnonzero(allowed)
    if size in (1, candidates.size):  # every choice has the same ghosts
        return [int(offset) for offset in candidates[:size]]
    used = np.arange(candidates.size) < size
    # The ghosts at q and −q are equally large.
    delays = np.arange(1, allowed.size // 2 + 1)
    order, _ = minimise_by_swaps(used[np.newaxis], candidates, allowed.size, delays, rng, _WORK)
    return [int(offset) for offset in candidates[used[order]]]
