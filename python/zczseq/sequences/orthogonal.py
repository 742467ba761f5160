# SPDX-License-Identifier: GPL-3.0-or-later
"""Matrices of unit-magnitude orthogonal rows, to serve as `short`."""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._integers import is_prime, legendre_symbols, prime_factors
from .cazac import twiddle, zadoff_chu

_DOUBLING = np.array([[1, 1], [1, -1]])


def dft_matrix(size: int) -> NDArray[np.complex128]:
    """Return b_n(l) = W_size^(nl)."""
    steps = np.arange(_checked_size(size), dtype=np.int64)
    return twiddle(steps.size, np.outer(steps, steps))


def hadamard_matrix(size: int) -> NDArray[np.complex128]:
    """Return a matrix of ±1 with orthogonal rows: Sylvester's for a power of two, else Paley's.

    This covers 1, 2, every multiple of 4 up to 48, and most of those beyond.
    """
    size = _checked_size(size)
    core = _paley_order(size)
    if core is None:
        usable = next(order for order in itertools.count(size) if _paley_order(order))
        raise ValueError(
            f"size must be one for which a Hadamard matrix can be built, such as {usable}; "
            f"for {size}, use the DFT matrix"
        )
    matrix = _paley(core)
    while len(matrix) < size:
        matrix = np.kron(_DOUBLING, matrix)
    return matrix.astype(np.complex128)


def unbiased_matrices(size: int) -> NDArray[np.complex128]:
    """Return mutually unbiased matrices: two rows from different ones correlate by √size.

    A prime size gives `size` of them; any other gives as many as its smallest prime factor.
    Matrix r is the DFT matrix with each row multiplied by the Zadoff-Chu sequence of root r.
    """
    size = _checked_size(size)
    count = min(prime_factors(size), default=1)
    _checks.fits("the number of matrices × size²", count * size**2)
    chirps = np.array([np.ones(size), *(zadoff_chu(size, root) for root in range(1, count))])
    matrices: NDArray[np.complex128] = dft_matrix(size) * chirps[:, np.newaxis]
    return matrices


def _checked_size(size: int) -> int:
    return _checks.integer("size", size, 1, math.isqrt(_checks.MAX_VALUES))


def _paley_order(size: int) -> int | None:
    """Return the smallest order of a Paley matrix (or 1) that doubling takes to `size`."""
    order = size // (size & -size)
    while order <= size:
        if order == 1 or _is_paley_first(order) or (order % 8 == 4 and is_prime(order // 2 - 1)):
            return order
        order *= 2
    return None


def _is_paley_first(order: int) -> bool:
    return order % 4 == 0 and is_prime(order - 1)


def _paley(order: int) -> NDArray[np.int64]:
    if order == 1:
        return np.ones((1, 1), dtype=np.int64)
    prime = order - 1 if _is_paley_first(order) else order // 2 - 1
    symbols, k = np.array(legendre_symbols(prime)), np.arange(prime)
    conference: NDArray[np.int64] = np.zeros((prime + 1, prime + 1), dtype=np.int64)
    conference[0, 1:], conference[1:, 0] = 1, symbols[-1]
    conference[1:, 1:] = symbols[np.subtract.outer(k, k)]
    identity = np.eye(prime + 1, dtype=np.int64)
    if _is_paley_first(order):
        return conference + identity
    doubled = np.kron(conference, _DOUBLING) + np.kron(identity, [[1, -1], [-1, -1]])
    return np.asarray(doubled, dtype=np.int64)
