"""The component sequences from which a set is built."""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks


def twiddle(order: int, exponents: ArrayLike) -> NDArray[np.complex128]:
    """Return W_order ** exponents, reducing in integers so that no phase is rounded."""
    values: NDArray[np.complex128] = np.exp(-2j * np.pi * (np.mod(exponents, order) / order))
    return values


def zadoff_chu(length: int, root: int = 1, q: int = 0) -> NDArray[np.complex128]:
    """Return the Zadoff-Chu sequence (13): exp(−jπ·root·u·(u + length mod 2 + 2q) / length)."""
    length = _checks.integer("length", length, 1, _checks.MAX_VALUES)
    root, q = _checks.integer("root", root), _checks.integer("q", q)
    if (factor := math.gcd(root, length)) != 1:
        usable = next(r for r in itertools.count(root) if math.gcd(r, length) == 1)
        raise ValueError(
            f"root must be coprime to length {length}, such as {usable}; "
            f"{root} shares the factor {factor} with it"
        )
    order = 2 * length
    u = np.arange(length, dtype=np.int64)
    return twiddle(order, u * (u + (length % 2 + 2 * q) % order) % order * (root % order))


def mcazac(
    size: int,
    s: int = 1,
    permutation: ArrayLike | None = None,
    modulation: ArrayLike | None = None,
    carriers: ArrayLike | None = None,
) -> NDArray[np.complex128]:
    """Return the modulatable CAZAC sequence (39), of length s·size².

    `permutation` is μ, `modulation` is η, and row l of `carriers` is the CAZAC sequence g_l.
    """
    size, s = _checks.integer("size", size, low=1), _checks.integer("s", s, low=1)
    _checks.fits("s × size²", s * size**2)
    mu = np.arange(size) if permutation is None else np.asarray(permutation)
    if mu.shape != (size,) or sorted(mu.tolist()) != list(range(size)):
        raise ValueError(f"permutation must hold each of 0 to {size - 1} once, as range({size})")
    if modulation is None:
        modulation = np.ones(size)
    if carriers is None:
        carriers = np.tile(zadoff_chu(s), (size, 1))
    eta = _checks.unit_magnitude("modulation", modulation, (size,))
    g = _checks.unit_magnitude("carriers", carriers, (size, s))
    if not np.allclose(np.abs(np.fft.fft(g)), math.sqrt(s), rtol=_checks.TOLERANCE):
        raise ValueError(f"each row of carriers must be CAZAC, as zadoff_chu({s}) is")
    i = np.arange(s * size, dtype=np.int64)
    values: NDArray[np.complex128] = eta * g.T[i % s] * twiddle(s * size, np.outer(i, mu))
    return values.ravel()
