# SPDX-License-Identifier: GPL-3.0-or-later
"""Cyclic difference sets: the offsets whose auto ghosts all equal the Welch bound."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._integers import is_prime, legendre_symbols, prime_factors

MAX_SUBBAND_SIZE = 2**17

_Builder = Callable[[], set[int]]


def difference_set(subband_size: int, size: int) -> tuple[int, ...] | None:
    """Return `size` offsets whose differences cover each non-zero residue equally often.

    It knows the Singer, Paley, quartic residue and twin prime sets, the trivial ones, and their
    complements. For other parameters, most of which have no such set, it returns None.
    """
    subband_size = _checks.integer("subband_size", subband_size, 1, MAX_SUBBAND_SIZE)
    size = _checks.integer("size", size, 1, subband_size)
    if size * (size - 1) % max(subband_size - 1, 1):
        return None
    if build := _construction(subband_size, size):
        return tuple(sorted(build()))
    if build := _construction(subband_size, subband_size - size):
        return tuple(sorted(set(range(subband_size)) - build()))
    return None


def welch_bound(subband_size: int, size: int) -> float:
    """Return the lowest auto ghost that `size` offsets can have. Difference sets meet it."""
    subband_size = _checks.integer("subband_size", subband_size, low=1)
    size = _checks.integer("size", size, 1, subband_size)
    return math.sqrt((subband_size - size) / (size * max(subband_size - 1, 1)))


def _construction(v: int, k: int) -> _Builder | None:
    if k <= 1:
        return lambda: set(range(k))
    q, remainder = divmod(v - 1, k)
    if remainder:
        return None
    if len(set(prime_factors(q))) == 1 and set(prime_factors(v - k)) == set(prime_factors(q)):
        dimension = round(math.log(v - k, q)) + 1
        if v * (q - 1) == q**dimension - 1:
            return lambda: _singer(q, dimension)
    is_paley = q == 2 and v % 4 == 3
    is_quartic = q == 4 and k % 2 == 1 and math.isqrt(k) ** 2 == k
    if is_prime(v) and (is_paley or is_quartic):
        return lambda: {pow(x, q, v) for x in range(1, v)}
    twin = math.isqrt(v)
    if q == 2 and prime_factors(v) == [twin, twin + 2]:
        return lambda: _twin_prime(twin)
    return None


def _twin_prime(p: int) -> set[int]:
    low, high = legendre_symbols(p), legendre_symbols(p + 2)
    residues = range(p * (p + 2))
    return {x for x in residues if x % (p + 2) == 0 or low[x % p] * high[x % (p + 2)] == 1}


def _singer(q: int, dimension: int) -> set[int]:
    """Return the i for which α^i lies on one hyperplane of GF(q^dimension) over GF(q)."""
    p, power = prime_factors(q)[0], len(prime_factors(q))
    v = (q**dimension - 1) // (q - 1)
    step = _primitive_matrix(p, power * dimension)
    state, outputs = np.eye(len(step), dtype=np.int64)[0], []
    for _ in range(power * v):
        outputs.append(state[0])
        state = step @ state % p
    # The powers of α^v span GF(q), so a trace to GF(q) is zero when all these traces to GF(p) are.
    return set(np.flatnonzero(~np.reshape(outputs, (power, v)).any(axis=0)).tolist())


def _primitive_matrix(p: int, degree: int) -> NDArray[np.int64]:
    """Return the step of a shift register over GF(p) that runs through every non-zero state."""
    period = p**degree - 1
    shorter = {period // factor for factor in prime_factors(period)}
    shift = np.eye(degree, k=1, dtype=np.int64)[:-1]
    all_taps = itertools.product(range(p), repeat=degree)
    return next(
        step
        for step in (np.vstack([shift, taps[::-1]]) for taps in all_taps)
        if _returns_after(period, step, p) and not any(_returns_after(n, step, p) for n in shorter)
    )


def _returns_after(steps: int, matrix: NDArray[np.int64], p: int) -> bool:
    power = identity = np.eye(len(matrix), dtype=np.int64)
    for bit in f"{steps:b}":
        power = power @ power % p
        if bit == "1":
            power = power @ matrix % p
    return np.array_equal(power, identity)
