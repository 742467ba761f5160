# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing `short`, which with the offsets sets the cross ghosts (20)."""

import functools

import numpy as np
from numpy.typing import NDArray

from .._integers import prime_factors
from ..interlace import Interlace
from ..sequences import dft_matrix
from .swap_search import minimise_by_swaps

_WORK = 2e8  # sums that the search may evaluate for each table


def low_ghost_short(interlace: Interlace, rng: np.random.Generator) -> NDArray[np.complex128]:
    """Return the character table, in the order of columns, with the lowest cross ghost found.

    In such a table the product of two rows is a third, so A²/2 pairs have under A distinct ghosts.
    """
    if interlace.size < 3 or interlace.subband_size < 2:
        return dft_matrix(interlace.size)
    offsets, delays = np.array(interlace.offsets), np.arange(1, interlace.subband_size)
    results = []
    for table in _character_tables(interlace.size):
        rows = _without_conjugates(table)[1:]
        order, ghost = minimise_by_swaps(rows, offsets, interlace.subband_size, delays, rng, _WORK)
        results.append((ghost, table[:, order]))
    return min(results, key=lambda result: result[0])[1]


def _character_tables(size: int) -> list[NDArray[np.complex128]]:
    """Return the DFT matrix and, where it differs by more than order, the product of prime ones."""
    factors = prime_factors(size)
    if len(set(factors)) == len(factors):
        return [dft_matrix(size)]
    product = functools.reduce(np.kron, map(dft_matrix, factors))
    # Rounding makes Hadamard's matrix, the table of a power of two, exactly ±1.
    return [dft_matrix(size), product.round() if set(factors) == {2} else product]


def _without_conjugates(table: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """Drop each row that is the conjugate of an earlier one: it has the same ghosts, mirrored."""
    conjugate_of = np.abs(table @ table.T).argmax(axis=1)
    rows: NDArray[np.complex128] = table[conjugate_of >= np.arange(len(table))]
    return rows
