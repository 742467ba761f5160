"""Choosing δ, t, `fft_len` and the band's place: rate every layout that serves, take the best."""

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
from .difference_sets import difference_set, welch_bound
from .free_ranges import DC, GUARD, FreeRanges, Range, whole_bins, with_flanks

MAX_FFT_LEN = 2**20
# The detector estimates the noise from the L tones. It loses 3.8 dB with 16, and 0.4 dB with 128.
MIN_TONES = 16
_AMPLE_TONES = 128

_MAX_SUBBAND_SIZE = 2**13
_MAX_WALLS = 6  # the widest ranges, beside which the band is tried
_SEARCHED_GHOST = 1.3  # times the Welch bound: what a search for offsets typically reaches

_Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Needs:
    """Requirements in samples."""

    users: int
    delay: float
    max_burst_len: float
    free: FreeRanges
    fft_len: int | None
    mcazac: bool


@dataclass(frozen=True)
class Layout:
    """A layout that serves."""

    subband_size: int
    subbands: int
    fft_len: int
    cp_len: int
    first_bin: int


def best_layout(needs: Needs) -> Layout | None:
    """Return the layout of least cost, or None if none meets the needs."""
    best, least = None, np.inf
    for batch in _batches(needs):
        costs = batch.costs()
        if costs.min() < least:
            best, least = batch.layout(int(costs.argmin())), costs.min()
    return best


def shortest_burst(needs: Needs) -> int | None:
    """Return the fewest samples in a burst that meets the needs."""
    return min((int((b.fft_len + b.cp_len).min()) for b in _batches(needs)), default=None)


def fast_fft_len(subband_size: int, subbands: int) -> int:
    """Return the least δ·2^k, which the detector is quickest with, that has room for the band."""
    return subband_size << (math.ceil(subbands / MAX_OCCUPIED) - 1).bit_length()


def prefix_len(fft_len: Any, subband_size: Any, delay: float = 0) -> Any:
    """Return t chips, which cover the zone; for δ = 1 that would be the whole symbol, so less."""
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

    def serving(self) -> "_Batch":
        """Return those layouts that meet the needs and the size limits."""
        users, length = self.needs.users, self.subband_size * self.subbands
        burst_len = self.fft_len + self.cp_len
        sized = self.where(
            (self.subbands >= max(2, MIN_TONES / users))
            & ((self.subbands - 1) * self.fft_len >= self.needs.delay * length)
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

    def costs(self) -> NDArray[np.float64]:
        """Return a weighted sum of each layout's flaws; those in logarithms count per octave."""
        users, fft_len = self.needs.users, self.fft_len
        ghost, offset_ghost = self._expected_ghosts()
        missing_tones = np.log2(np.maximum(_AMPLE_TONES / (users * self.subbands), 1))
        unused_band = np.log2(MAX_OCCUPIED * fft_len / (self.subband_size * self.subbands))
        costs: NDArray[np.float64] = (
            1.5 * ghost
            + 1.0 * offset_ghost
            + 0.2 * missing_tones**2
            + 0.25 * unused_band  # coarser timing
            + 0.07 * np.log2(fft_len)  # time on the air
            + 0.5 * self.cp_len / fft_len
            + 0.3 * ~_is_fast(fft_len, self.subband_size)
            + 0.15 * (self.subbands % users != 0)  # no MCAZAC sequence
        )
        return costs

    def _expected_ghosts(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Estimate the auto ghost, and the ghost at a carrier offset of whole subcarriers."""
        users, barred_share = self.needs.users, self.barred() / self.subband_size
        sizes, which = np.unique(self.subband_size, return_inverse=True)
        welch = np.array([welch_bound(size, users) for size in sizes.tolist()])[which]
        # Among a difference set's multiples is usually one with a gap of twice the mean.
        ideal = np.isin(self.subband_size, _difference_set_sizes(users)) & (
            barred_share <= 2 / users
        )
        # Offsets that crowd into one arc of the subband add up at the first ghost, like a sinc.
        ghost = np.where(
            ideal, welch, np.hypot(_SEARCHED_GHOST * welch, np.sinc(1 - barred_share) / 2)
        )
        ghost = np.maximum(ghost, ~ideal * np.sinc(1 - barred_share))
        # The share of the tones that meet another when the set moves by some subcarriers.
        room = self.subband_size * np.where(ideal, 1, 1 - barred_share)
        meeting = np.maximum((users - 1) / np.maximum(room - 1, 1), 1 / users) + ~ideal / users
        return np.minimum(ghost, 1), np.clip(meeting, 1 / 8, 1)


def _batches(needs: Needs) -> Iterator[_Batch]:
    """Yield the layouts that serve: for each window of the spectrum, those that fill it."""
    subband_size, fft_len = _sizes_and_lengths(needs)
    for low, high in _windows(needs.free, fft_len):
        most = np.minimum(high - low + 1, MAX_OCCUPIED * fft_len).astype(np.int64) // subband_size
        for subbands in (most, most - most % needs.users):
            length = subband_size * subbands
            first_bin = np.clip(-(length // 2), low, high + 1 - length).astype(np.int64)
            batch = _Batch(needs, subband_size, subbands, fft_len, first_bin).serving()
            if batch.fft_len.size:
                yield batch


def _sizes_and_lengths(needs: Needs) -> tuple[_Integers, _Integers]:
    """Return the pairs of δ and `fft_len` worth trying: those that the detector is quick with."""
    users = needs.users
    ladder = np.geomspace(users + 1, _MAX_SUBBAND_SIZE, 64).astype(np.int64)
    sizes = np.unique([*range(users + 1, users + 32), *ladder, *_difference_set_sizes(users)])
    sizes = sizes[:, np.newaxis]
    common = _smooth_lengths() if needs.fft_len is None else [needs.fft_len]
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
    walls = [ranges[k] for k in sorted([0, *widest[:_MAX_WALLS]], key=nominal.__getitem__)]
    edge = np.floor(MAX_OCCUPIED / 2 * fft_len)
    ends = [np.minimum(whole_bins(wall, GUARD)[0] - 1, edge) for wall in walls]
    starts = [np.maximum(whole_bins(wall, GUARD)[1] + 1, -edge) for wall in walls]
    yield from itertools.product([-edge], [edge, *ends])
    yield from itertools.product(starts, [edge])
    yield from zip(starts[:-1], ends[1:], strict=True)


def _is_fast(fft_len: _Integers, subband_size: _Integers) -> NDArray[np.bool_]:
    ratio, remainder = np.divmod(fft_len, subband_size)
    fast: NDArray[np.bool_] = (remainder == 0) & (ratio & (ratio - 1) == 0)
    return fast


@functools.cache
def _difference_set_sizes(size: int) -> list[int]:
    """Return each δ with a difference set of this size. δ − 1 must divide A(A − 1)."""
    if size == 1:
        return [1]
    pairs = size * (size - 1)
    sizes = (pairs // times + 1 for times in range(1, size) if pairs % times == 0)
    return [v for v in sizes if v <= _MAX_SUBBAND_SIZE and difference_set(v, size)]


@functools.cache
def _smooth_lengths() -> list[int]:
    """Return the lengths with no prime factor above 5."""
    powers = itertools.product(range(MAX_FFT_LEN.bit_length()), repeat=3)
    return sorted(n for a, b, c in powers if (n := 2**a * 3**b * 5**c) <= MAX_FFT_LEN)
