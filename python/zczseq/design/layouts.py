# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing δ, t, `fft_len` and the band's place: rate each feasible layout, take the best."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..analysis.cautions import MAX_OCCUPIED
from ..analysis.ghosts import MAX_WORK
from ..interlace import zone_samples
from .difference_sets import difference_set
from .free_ranges import DC, GUARD, FreeRanges, Range, allowed_offsets, whole_bins, with_flanks
from .layout_costs import difference_set_cost, searched_offsets_cost, shape_cost
from .offset_search import fitting_difference_set

MAX_FFT_LEN = 2**20
# The detector estimates the noise from the L tones, and loses 3.8 dB with this few.
MIN_TONES = 16

_MAX_SUBBAND_SIZE = 2**13
_MAX_BOUNDARIES = 6  # the widest ranges, beside which the band is tried
# Each δ up to this far above A is tried, and beyond that so many in a geometric series.
_DENSE_SIZES, _SPARSE_SIZES = 32, 64

_Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Needs:
    """Requirements in samples. `mcazac` asks for a t that A divides."""

    users: int
    delay: float
    max_burst_len: float
    free: FreeRanges
    fft_len: int | None
    mcazac: bool
    least_tones: int = MIN_TONES
    least_size: int = 1  # of a subband

    def is_covered(self, subband_size: Any, subbands: Any, fft_len: Any) -> Any:
        """Whether such a zone covers the delay, but for rounding. It takes numbers or arrays."""
        with np.errstate(divide="ignore"):  # a narrow gap has no subbands, and a zone of −∞
            return zone_samples(subband_size, subbands, fft_len) >= self.delay * (1 - 1e-15)


@dataclass(frozen=True)
class Layout:
    """A layout that meets the needs."""

    subband_size: int
    subbands: int
    fft_len: int
    cp_len: int
    first_bin: int


def best_layout(needs: Needs) -> Layout | None:
    """Return the layout of least cost, or None if none meets the needs."""
    best, least = None, np.inf
    for batch in _batches(needs):
        costs = batch.costs(to_beat=least)
        if costs.min() < least:
            best, least = batch.layout(int(costs.argmin())), costs.min()
    return best


def shortest_burst(needs: Needs) -> int | None:
    """Return the fewest samples in a burst that meets the needs."""
    return min((int((b.fft_len + b.cp_len).min()) for b in _batches(needs)), default=None)


def nearest_fft_len(needs: Needs, wanted: int) -> int | None:
    """Return the `fft_len` nearest to `wanted` among those that meet the needs."""
    lengths = {length for batch in _batches(needs) for length in batch.fft_len.tolist()}
    return min(sorted(lengths), key=lambda length: abs(length - wanted), default=None)


def fast_fft_len(subband_size: int, subbands: int) -> int:
    """Return the least δ·2^k, which the detector is quickest with, that has room for the band."""
    return subband_size << (math.ceil(subbands / MAX_OCCUPIED) - 1).bit_length()


def prefix_len(fft_len: Any, subband_size: Any, delay: float = 0) -> Any:
    """Return t chips, which cover the zone; for δ = 1, an eighth of the symbol or `delay`."""
    spread = np.maximum(-(-fft_len // 8), int(np.ceil(delay)))
    return np.where(subband_size > 1, -(-fft_len // subband_size), spread)


@dataclass(frozen=True)
class _Batch:
    """Many layouts side by side: each array has one element for each."""

    needs: Needs
    subband_size: _Integers
    subbands: _Integers
    fft_len: _Integers
    first_bin: _Integers

    @property
    def cp_len(self) -> Any:
        return prefix_len(self.fft_len, self.subband_size, self.needs.delay)

    def layout(self, k: int) -> Layout:
        columns = self.subband_size, self.subbands, self.fft_len, self.cp_len, self.first_bin
        return Layout(*(int(column[k]) for column in columns))

    def where(self, kept: NDArray[np.bool_]) -> "_Batch":
        columns = self.subband_size, self.subbands, self.fft_len, self.first_bin
        return _Batch(self.needs, *(column[kept] for column in columns))

    def feasible(self) -> "_Batch":
        """Return those layouts that meet the needs and the size limits."""
        users, length = self.needs.users, self.subband_size * self.subbands
        burst_len = self.fft_len + self.cp_len
        sized = self.where(
            (self.subbands >= max(2, self.needs.least_tones / users))
            & (self.subband_size >= self.needs.least_size)
            & self.needs.is_covered(self.subband_size, self.subbands, self.fft_len)
            & (burst_len <= min(self.needs.max_burst_len, _checks.MAX_VALUES // users))
            & ((self.subbands % users == 0) | (not self.needs.mcazac))
            & (users**2 * length <= MAX_WORK)
        )
        return sized.where(sized.barred() <= sized.subband_size - users)

    def barred(self) -> NDArray[np.float64]:
        """Return how many offsets DC and the free ranges can bar: one for each bin in the band."""
        last_bin = self.first_bin + self.subband_size * self.subbands - 1
        count = np.zeros(self.fft_len.size)
        for first, last in map(with_flanks, [DC, *self.needs.free.in_bins(self.fft_len)]):
            overlap = np.minimum(last, last_bin) - np.maximum(first, self.first_bin) + 1
            count += np.maximum(overlap, 0)
        return count

    def costs(self, to_beat: float) -> NDArray[np.float64]:
        """Return each layout's cost. Only those that could win are tried for a difference set."""
        users, barred_share = self.needs.users, self.barred() / self.subband_size
        plain = shape_cost(users, self.subband_size, self.subbands, self.fft_len, self.cp_len)
        costs = plain + searched_offsets_cost(users, self.subband_size, barred_share)
        costs_if_found = plain + difference_set_cost(users, self.subband_size)
        # Among a difference set's multiples is usually one with a gap of twice the mean.
        may_fit = np.isin(self.subband_size, _difference_set_sizes(users)) & (
            barred_share <= 2 / users
        )
        for k in sorted(np.flatnonzero(may_fit).tolist(), key=costs_if_found.item):
            if costs_if_found[k] >= min(to_beat, costs.min()):
                break
            if _has_difference_set(self.layout(k), self.needs):
                costs[k] = costs_if_found[k]
        return costs


def _has_difference_set(layout: Layout, needs: Needs) -> bool:
    """Return whether one fits among the offsets that the free ranges leave."""
    ranges = map(with_flanks, [DC, *needs.free.in_bins(layout.fft_len)])
    allowed = allowed_offsets(
        layout.subband_size, layout.subbands, layout.fft_len, layout.first_bin, ranges
    )
    return fitting_difference_set(allowed, needs.users) is not None


def _batches(needs: Needs) -> Iterator[_Batch]:
    """Yield the feasible layouts: for each window of the spectrum, those that fill it."""
    subband_size, fft_len = _sizes_and_lengths(needs)
    for low, high in _windows(needs.free, fft_len):
        most = np.minimum(high - low + 1, MAX_OCCUPIED * fft_len).astype(np.int64) // subband_size
        for subbands in (most, most - most % needs.users):
            length = subband_size * subbands
            first_bin = np.clip(-(length // 2), low, high + 1 - length).astype(np.int64)
            batch = _Batch(needs, subband_size, subbands, fft_len, first_bin).feasible()
            if batch.fft_len.size:
                yield batch


def _sizes_and_lengths(needs: Needs) -> tuple[_Integers, _Integers]:
    """Return the pairs of δ and `fft_len` worth trying: those that the detector is quick with."""
    users = needs.users
    sparse = np.geomspace(users + 1, _MAX_SUBBAND_SIZE, _SPARSE_SIZES).astype(np.int64)
    sizes = np.unique(
        [*range(users + 1, users + _DENSE_SIZES), *sparse, *_difference_set_sizes(users)]
    )
    sizes = sizes[:, np.newaxis]
    common = smooth_lengths() if needs.fft_len is None else [needs.fft_len]
    lengths = np.tile(common, (sizes.size, 1))
    if needs.fft_len is None:
        lengths = np.hstack([lengths, sizes * 2 ** np.arange(MAX_FFT_LEN.bit_length())])
    shortest = np.maximum(sizes * max(needs.delay, 2), needs.free.shortest_fft)
    kept = (lengths >= shortest) & (lengths <= min(needs.max_burst_len, MAX_FFT_LEN))
    return np.broadcast_to(sizes, lengths.shape)[kept], lengths[kept]


def _windows(free: FreeRanges, fft_len: _Integers) -> Iterator[tuple[Any, Any]]:
    """Yield the first and last bin of the whole band, of each side of a range, and of each gap."""
    if not fft_len.size:
        return
    nominal: list[Range] = [DC, *free.in_bins(int(np.median(fft_len)))]
    widest = sorted(range(1, len(nominal)), key=lambda k: nominal[k][0] - nominal[k][1])
    ranges = [DC, *free.in_bins(fft_len)]
    boundaries = [
        ranges[k] for k in sorted([0, *widest[:_MAX_BOUNDARIES]], key=nominal.__getitem__)
    ]
    edge = np.floor(MAX_OCCUPIED / 2 * fft_len)
    ends = [np.minimum(whole_bins(boundary, GUARD)[0] - 1, edge) for boundary in boundaries]
    starts = [np.maximum(whole_bins(boundary, GUARD)[1] + 1, -edge) for boundary in boundaries]
    yield from itertools.product([-edge], [edge, *ends])
    yield from itertools.product(starts, [edge])
    yield from zip(starts[:-1], ends[1:], strict=True)


@functools.cache
def _difference_set_sizes(size: int) -> list[int]:
    """Return each δ with a difference set of this size. δ − 1 must divide A(A − 1)."""
    if size == 1:
        return [1]
    pairs = size * (size - 1)
    sizes = (pairs // times + 1 for times in range(1, size) if pairs % times == 0)
    return [v for v in sizes if v <= _MAX_SUBBAND_SIZE and difference_set(v, size)]


@functools.cache
def smooth_lengths() -> list[int]:
    """Return the lengths with no prime factor above 5."""
    powers = itertools.product(range(MAX_FFT_LEN.bit_length()), repeat=3)
    return sorted(n for a, b, c in powers if (n := 2**a * 3**b * 5**c) <= MAX_FFT_LEN)
