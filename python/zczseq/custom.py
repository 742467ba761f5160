# SPDX-License-Identifier: GPL-3.0-or-later
"""Preambles that are not the paper's: any tones and values, and a cell's random access set."""

import dataclasses
import itertools
import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _checks
from .sequences import zadoff_chu
from .tone_set import ToneSet
from .waveform import Preamble

# Where no prefix says how late a user may be, a slot allows this share of a symbol.
_ZONE_WITHOUT_PREFIX = 1 / 8
_MOST_SEQUENCES = 4096


def custom_preamble(
    bins: ArrayLike,
    values: ArrayLike,
    *,
    fft_len: int,
    cp_len: int = 0,
    repeats: int = 1,
    zone: float | None = None,
    samp_rate: float | None = None,
    rolloff: int = 0,
) -> Preamble:
    """Return the preamble that puts each row of `values` on these FFT bins.

    Args:
        bins: counted from DC. Those from `fft_len` / 2 on are the negative frequencies. They may
            come in any order; the preamble's own `bins` rise from the lowest frequency.
        values: sequences × bins, or one sequence. Any complex numbers will do, zeros too. Each
            sequence is scaled so that its symbol has mean power 1.
        zone: a slot's delay window, in samples. By default it is the prefix, or an eighth of a
            symbol without one, but no more than lies between two cyclic shifts of one sequence.

    The other arguments are `Preamble`'s.
    """
    fft_len = _checks.integer("fft_len", fft_len, 1, _checks.MAX_VALUES)
    bins = _checked_bins(bins, fft_len)
    rising = np.argsort(bins)
    values = np.ascontiguousarray(_checked_values(values, bins.size)[:, rising])
    tones = ToneSet(bins[rising] - bins.min(), values, Fraction())
    preamble = Preamble(tones, fft_len, cp_len, repeats, bins.min(), samp_rate, rolloff=rolloff)
    _check_distinct(tones)
    if zone is None:
        apart = round(tones.period * fft_len, 6)
        zone = min(preamble.guard_len or _ZONE_WITHOUT_PREFIX * fft_len, apart)
    symbols = Fraction(_checks.real("zone", zone, 0, fft_len)) / fft_len
    return dataclasses.replace(preamble, sequence_set=dataclasses.replace(tones, zone=symbols))


def prach_preamble(
    roots: int | Iterable[int],
    ncs: int,
    *,
    fft_len: int,
    cp_len: int,
    length: int = 839,
    count: int = 64,
    repeats: int = 1,
    samp_rate: float | None = None,
) -> Preamble:
    """Return a cell's `count` random access preambles, on `length` centred bins.

    They are numbered as the unrestricted set of TS 38.211, 6.3.3.1: first the Zadoff-Chu sequence
    of the first root, advanced by 0, `ncs`, 2·`ncs` … chips, then that of the next. `roots` are the
    physical ones, u. An `ncs` of 0 takes one preamble from each root. The zone is `ncs` chips.
    """
    length = _checks.integer("length", length, low=3)
    if length % 2 == 0:
        raise ValueError(f"length must be odd, such as 839 or 139; got {length}")
    fft_len = _checks.integer("fft_len", fft_len, length, _checks.MAX_VALUES)
    ncs = _checks.integer("ncs", ncs, 0, length) or length
    count = _checks.integer("count", count, 1, _MOST_SEQUENCES)
    _checks.fits("count × length", count * length)
    shifts = length // ncs
    chips = [zadoff_chu(length, u) for u in _checked_roots(roots, length, count, shifts)]
    shifted = [np.roll(chips[k // shifts], -ncs * (k % shifts)) for k in range(count)]
    return custom_preamble(
        np.arange(length) - length // 2,
        np.fft.fft(shifted, norm="ortho"),
        fft_len=fft_len,
        cp_len=cp_len,
        repeats=repeats,
        zone=ncs * fft_len / length,
        samp_rate=samp_rate,
    )


def _checked_bins(bins: ArrayLike, fft_len: int) -> NDArray[np.int64]:
    """Return the bins as frequencies, from −`fft_len` / 2 on."""
    if isinstance(bins, range | list | tuple) and len(bins[: fft_len + 1]) > fft_len:
        raise ValueError(
            f"bins must name each tone once, but has more than the {fft_len} of fft_len"
        )
    listed: list[Any] = np.asarray(bins, dtype=object).tolist()
    if not isinstance(listed, list) or not listed:
        raise ValueError(f"bins must be a list of FFT bins, such as range(-31, 32); got {bins!r}")
    given = np.array([_checks.integer("each of bins", k, -fft_len, fft_len - 1) for k in listed])
    wrapped: NDArray[np.int64] = (given + fft_len // 2) % fft_len - fft_len // 2
    tones, counts = np.unique(wrapped, return_counts=True)
    if counts.max() > 1:
        first, second = given[wrapped == tones[counts.argmax()]][:2]
        raise ValueError(
            f"bins must name each tone once, but {first} and {second} are one at an fft_len of "
            f"{fft_len}"
        )
    return wrapped


def _checked_values(values: ArrayLike, tones: int) -> NDArray[np.complex128]:
    """Return sequences × tones."""
    try:
        rows = np.array(values, dtype=np.complex128, ndmin=2)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("values must be complex numbers, in rows of equal length") from None
    if rows.ndim != 2 or rows.shape[1] != tones or not 0 < len(rows) <= _MOST_SEQUENCES:
        raise ValueError(
            f"values must have one value for each of the {tones} bins, in 1 to "
            f"{_MOST_SEQUENCES:,} rows, one for each sequence; got shape {np.shape(values)}"
        )
    if not np.isfinite(rows).all():
        where = np.argwhere(~np.isfinite(rows))[0]
        raise ValueError(f"values must be finite; values{where.tolist()} is {rows[tuple(where)]}")
    if not (is_filled := rows.any(axis=1)).all():
        raise ValueError(
            f"each sequence needs some power; number {is_filled.argmin()} is all zeros"
        )
    return rows


def _check_distinct(tones: ToneSet) -> None:
    for sequences, delays, _ in tones.roots:
        order = np.argsort(delays)
        gaps = np.diff(np.take(delays, order), append=1)
        if len(sequences) > 1 and gaps.min() * tones.length < 0.5:
            first, second = sorted(
                np.take(sequences, order).take(gaps.argmin() + np.arange(2), mode="wrap")
            )
            raise ValueError(
                f"sequences {first} and {second} differ only by a gain, or by a delay of under "
                "half a chip, so no receiver could tell them apart; leave one out"
            )


def _checked_roots(roots: int | Iterable[int], length: int, count: int, shifts: int) -> list[int]:
    """Return as many roots as `count` preambles take."""
    # Of so many, one must be out of range or stand twice.
    listed = list(itertools.islice(roots, length)) if isinstance(roots, Iterable) else [roots]
    checked = [_checks.integer("each of roots", root, 1, length - 1) for root in listed]
    if len(set(checked)) < len(checked):
        twice = next(root for root in checked if checked.count(root) > 1)
        raise ValueError(f"roots must differ from each other; {twice} stands twice")
    if len(checked) < (needed := math.ceil(count / shifts)):
        raise ValueError(
            f"roots must list {needed} for {count} preambles, since each gives {shifts} at this "
            f"ncs; got {len(checked)}. List more, or lower count"
        )
    return checked[:needed]
