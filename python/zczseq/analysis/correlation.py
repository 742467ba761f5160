# SPDX-License-Identifier: GPL-3.0-or-later
"""Periodic correlation and its zones: for any sequences, and in closed form for a set."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from ..interlace import Interlace, check_interlace
from ..sets import SequenceSet


def periodic_correlation(x: ArrayLike, y: ArrayLike | None = None) -> NDArray[np.complex128]:
    """Return θ_xy(p) = Σ_k x(k)·y*(k + p) of (6), by way of (7). Without `y`, θ_xx.

    Element p is the delay p, and element −p the delay −p.
    """
    first = _checks.sequence("x", x)
    second = first if y is None else _checks.sequence("y", y)
    if first.size != second.size:
        raise ValueError(f"y must have the length of x, {first.size}; got {second.size}")
    return np.fft.fft(np.fft.fft(first) * np.fft.fft(second).conj(), norm="forward")


def zaz(x: ArrayLike, *, tolerance: float = 1e-6) -> int:
    """Return the zero autocorrelation zone (8): θ_xx(p) is zero for 1 ≤ |p| ≤ D.

    An ideal autocorrelation gives N − 1. `tolerance` is zero's limit, as a fraction of the peak.
    """
    nonzero = _nonzero(x, x, tolerance)
    nonzero[0] = False
    return zone_length(nonzero)


def zccz(x: ArrayLike, y: ArrayLike, *, tolerance: float = 1e-6) -> int:
    """Return the zero crosscorrelation zone (9): θ_xy(p) is zero for |p| ≤ D.

    Sequences that are not orthogonal give −1, and ones that never correlate give N − 1.
    """
    return zone_length(_nonzero(x, y, tolerance))


def zero_zones(
    x: ArrayLike, y: ArrayLike | None = None, *, tolerance: float = 1e-6
) -> list[tuple[int, int]]:
    """Return the first and last delay of every run of zeros in θ_xy (without `y`, in θ_xx).

    A run through the delay 0 comes first and starts at a negative delay.
    """
    nonzero = _nonzero(x, x if y is None else y, tolerance)
    nonzero_at = np.flatnonzero(nonzero)
    if not nonzero_at.size:
        return [(0, nonzero.size - 1)]
    if nonzero[0]:
        nonzero_at = np.append(nonzero_at, nonzero.size)
    else:
        nonzero_at = np.insert(nonzero_at, 0, nonzero_at[-1] - nonzero.size)
    runs = zip((nonzero_at[:-1] + 1).tolist(), (nonzero_at[1:] - 1).tolist(), strict=True)
    return [(first, last) for first, last in runs if first <= last]


def zone_bound(length: int, sequences: int) -> float:
    """Return N/M − 1, the widest zone (10) that M `sequences` of this `length` can have."""
    length = _checks.integer("length", length, low=1)
    return length / _checks.integer("sequences", sequences, 1, length) - 1


def sparse_correlation(
    sequence_set: SequenceSet, x: int, y: int | None = None
) -> NDArray[np.complex128]:
    """Return θ of a set's sequences `x` and `y` in the closed form (20); without `y`, (21)."""
    _checks.instance("sequence_set", sequence_set, SequenceSet, "SequenceSet(interlace)")
    interlace, short = sequence_set.interlace, sequence_set.short
    x = _checks.integer("x", x, 0, interlace.size - 1)
    y = x if y is None else _checks.integer("y", y, 0, interlace.size - 1)
    values = np.zeros(interlace.length, dtype=np.complex128)
    sums = ghost_sums(interlace, short[x] * short[y].conj())
    values[:: interlace.subbands] = interlace.subbands * sums
    return values


def ghost_sums(interlace: Interlace, weights: ArrayLike) -> NDArray[np.complex128]:
    """Return Σ_l weights(l)·W_δ^(q·j_l) of (19) for each q below δ, for each row of `weights`."""
    check_interlace(interlace)
    spread = np.zeros((*np.shape(weights)[:-1], interlace.subband_size), dtype=np.complex128)
    spread[..., list(interlace.offsets)] = weights
    return np.fft.fft(spread)


def zone_length(nonzero: NDArray[np.bool_], step: int = 1) -> int:
    """Return the largest D with no non-zero value at |p| ≤ D, given every `step`-th delay."""
    delays = np.flatnonzero(nonzero)
    return step * int(np.minimum(delays, nonzero.size - delays).min(initial=nonzero.size)) - 1


def _nonzero(x: ArrayLike, y: ArrayLike, tolerance: float) -> NDArray[np.bool_]:
    magnitude = np.abs(periodic_correlation(x, y))
    peak = np.linalg.norm(np.asarray(x)) * np.linalg.norm(np.asarray(y))
    nonzero: NDArray[np.bool_] = magnitude > _checks.real("tolerance", tolerance, 0, 1) * peak
    return nonzero
