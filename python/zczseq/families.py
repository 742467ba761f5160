# SPDX-License-Identifier: GPL-3.0-or-later
"""Special sets, and the families of sets on one interlace of the paper's section VI."""

import itertools
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._integers import prime_factors
from .interlace import Interlace, check_interlace
from .sequences import mcazac, unbiased_matrices, zadoff_chu
from .sequences.cazac import twiddle
from .sets import SequenceSet, check_set_fits, mcazac_order

__all__ = ["permutation_family", "short_family", "zadoff_chu_set"]


def zadoff_chu_set(interlace: Interlace, root: int = 1, q: int = 0) -> SequenceSet:
    """Return the set of (13)–(14). Sequence n carries `long` shifted by tn (17)."""
    check_set_fits(interlace)
    size, subbands = interlace.size, interlace.subbands
    long = zadoff_chu(size * subbands, root, q)
    n = np.arange(size, dtype=np.int64)
    short = long[subbands * n, np.newaxis] * twiddle(size, int(root) % size * np.outer(n, n))
    return SequenceSet(interlace, long, short)


def short_family(
    interlace: Interlace, shorts: Iterable[ArrayLike] | None = None, long: ArrayLike | None = None
) -> list[SequenceSet]:
    """Return one set for each matrix of `shorts`, all with the same `long`.

    Between sets, the correlation is zero throughout the zone but for the delay 0, where it is
    t·Σ b_x(l)·b_y*(l). The default, `unbiased_matrices(A)`, makes that 1/√A of the peak.
    """
    check_interlace(interlace)
    if shorts is None:
        shorts = unbiased_matrices(interlace.size)
    return [SequenceSet(interlace, long, short) for short in shorts]


def permutation_family(
    interlace: Interlace,
    permutations: Iterable[ArrayLike] | None = None,
    *,
    modulation: ArrayLike | None = None,
    carriers: ArrayLike | None = None,
    short: ArrayLike | None = None,
) -> list[SequenceSet]:
    """Return the sets of (48): one MCAZAC `long` for each permutation. A must divide t.

    Between sets, the correlation is at most 1/A of the peak at every delay (51). For that, any
    two permutations must differ by a permutation (49). The default is μ_r(l) = r·l mod A (50),
    for each r below A's smallest prime factor: A − 1 sets for a prime A, and just one for an even.
    """
    check_interlace(interlace)
    size, s = interlace.size, mcazac_order(interlace)
    if permutations is None:
        multipliers = range(1, min(prime_factors(size), default=2))
        permutations = [r * np.arange(size) % size for r in multipliers]
    mus = [_checks.permutation("each of permutations", mu, size) for mu in permutations]
    _checks.fits("the number of sets × (A² + L)", len(mus) * size**2 * (1 + s))
    for (alpha, first), (beta, second) in itertools.combinations(enumerate(mus), 2):
        if np.unique((first - second) % size).size < size:
            remedy = "as r·l mod A do for a prime A" if size % 2 else "which needs an odd A"
            raise ValueError(
                f"permutations must differ by a permutation (49), {remedy}; numbers {alpha} and "
                f"{beta} differ by {((first - second) % size).tolist()}"
            )
    longs = (mcazac(size, s, mu, modulation, carriers) for mu in mus)
    return [SequenceSet(interlace, long, short) for long in longs]
