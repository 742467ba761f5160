# SPDX-License-Identifier: GPL-3.0-or-later
"""Constant amplitude, zero autocorrelation (CAZAC) sequences, and the modulatable ones."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .properties import is_cazac


def twiddle(order: int, exponents: ArrayLike) -> NDArray[np.complex128]:
    """Return W_order ** exponents, reducing in integers so that no phase is rounded."""
    values: NDArray[np.complex128] = np.exp(-2j * np.pi * (np.mod(exponents, order) / order))
    return values


def zadoff_chu(length: int, root: int = 1, q: int = 0) -> NDArray[np.complex128]:
    """Return the Zadoff-Chu sequence (13): exp(−jπ·root·u·(u + length mod 2 + 2q) / length)."""
    length = _checks.integer("length", length, low=1)
    _checks.fits("length", length)
    root, q = _coprime("root", root, "length", length), _checks.integer("q", q)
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
    """Return the generalised unified sequence (39): a(iA + l) = η(l)·g_l(i mod s)·W_sA^(μ(l)·i).

    It is modulatable CAZAC, of length s·size². `permutation` is μ, `modulation` is η, and row l
    of `carriers` is the CAZAC sequence g_l. They default to the identity, ones and `zadoff_chu(s)`.
    """
    size, s = _checked_shape(size, s)
    mu = _checks.permutation("permutation", permutation, size)
    if carriers is None:
        return _interleave(modulation, np.tile(zadoff_chu(s), (size, 1)), mu)
    g = _checks.unit_magnitude("carriers", carriers, (size, s))
    if not all(is_cazac(row, tolerance=_checks.TOLERANCE) for row in g):
        raise ValueError(f"each row of carriers must be CAZAC, as zadoff_chu({s}) is")
    return _interleave(modulation, g, mu)


def frank(size: int, root: int = 1, modulation: ArrayLike | None = None) -> NDArray[np.complex128]:
    """Return the modulatable Frank sequence of length size²: a(iA + l) = η(l)·W_A^(root·l·i)."""
    size, _ = _checked_shape(size, 1)
    root = _coprime("root", root, "size", size) % size
    return mcazac(size, 1, root * np.arange(size) % size, modulation)


def generalised_chirp_like(
    size: int, s: int = 1, root: int = 1, q: int = 0, modulation: ArrayLike | None = None
) -> NDArray[np.complex128]:
    """Return (27) with a Zadoff-Chu carrier of length s·size²: a(u) = χ(u)·η(u mod A)."""
    size, s = _checked_shape(size, s)
    return zadoff_chu(s * size**2, root, q) * np.tile(_eta(modulation, size), s * size)


def unified(
    size: int,
    s: int = 1,
    permutation: ArrayLike | None = None,
    modulation: ArrayLike | None = None,
    *,
    r0: int | Iterable[int] = 1,
    n0: int = 0,
    r1: int = 1,
    n1: int = 0,
) -> NDArray[np.complex128]:
    """Return the unified sequence (32), or (33) when `r0` lists one integer for each l.

    a(iA + l) = η(l)·g_l(i mod s)·W_sA^((r1·μ(l) + n1)·i), with g_l(k) = W_s^(φ_l·k²/2) and
    φ_l = (s + 1)·(r0 + n0·l(l + 1)/2). The paper prints (32) without the factor i, which it needs.
    """
    size, s = _checked_shape(size, s)
    mu = _checks.permutation("permutation", permutation, size)
    r1, n1 = _coprime("r1", r1, "size", size), _checks.integer("n1", n1)
    phi = [(s + 1) * root % (2 * s) for root in _unified_roots(size, s, r0, n0)]
    g = twiddle(2 * s, np.outer(phi, np.arange(s, dtype=np.int64) ** 2 % (2 * s)))
    return _interleave(modulation, g, r1 % (s * size) * mu + n1 % (s * size))


def _unified_roots(size: int, s: int, r0: int | Iterable[int], n0: int) -> list[int]:
    n0 = _checks.integer("n0", n0)
    if (s + 1) * n0 % 2:
        raise ValueError(f"n0 must be even when s is even, such as {n0 - 1}; got {n0}")
    bases = list(r0) if isinstance(r0, Iterable) else [r0] * size
    if len(bases) != size:
        raise ValueError(f"r0 must be one integer, such as 1, or {size} of them; got {len(bases)}")
    roots = (_checks.integer("r0", base) + n0 * k * (k + 1) // 2 for k, base in enumerate(bases))
    return [_coprime(f"r0 + n0·l(l + 1)/2 at l = {k}", r, "s", s) for k, r in enumerate(roots)]


def _interleave(
    modulation: ArrayLike | None, g: NDArray[np.complex128], slopes: NDArray[np.int64]
) -> NDArray[np.complex128]:
    """Return η(l)·g_l(i mod s)·W_t^(slopes(l)·i) in the order u = iA + l."""
    size, s = g.shape
    i = np.arange(s * size, dtype=np.int64)
    values = _eta(modulation, size) * g.T[i % s] * twiddle(s * size, np.outer(i, slopes))
    return np.asarray(values, dtype=np.complex128).ravel()


def _eta(modulation: ArrayLike | None, size: int) -> NDArray[np.complex128]:
    values = np.ones(size) if modulation is None else modulation
    return _checks.unit_magnitude("modulation", values, (size,))


def _checked_shape(size: int, s: int) -> tuple[int, int]:
    size, s = _checks.integer("size", size, low=1), _checks.integer("s", s, low=1)
    _checks.fits("s × size²", s * size**2)
    return size, s


def _coprime(name: str, value: int, modulus_name: str, modulus: int) -> int:
    value = _checks.integer(name, value)
    if (factor := math.gcd(value, modulus)) != 1:
        usable = next(r for r in itertools.count(value) if math.gcd(r, modulus) == 1)
        raise ValueError(
            f"{name} must be coprime to {modulus_name} {modulus}, such as {usable}; "
            f"{value} shares the factor {factor} with it"
        )
    return value
