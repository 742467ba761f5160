# SPDX-License-Identifier: GPL-3.0-or-later
"""The layout of the shortest burst whose window and guards keep the free ranges deep enough.

A raised-cosine rise of R samples helps only from about `fft_len` / R subcarriers away. So each
range bars the offsets under it and a guard to either side, in every subband, and the tones crowd
into what is left. A longer symbol leaves more room, and lower ghosts.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..analysis.cautions import MAX_OCCUPIED
from ..analysis.ghosts import MAX_WORK
from .free_ranges import Range, offsets_outside
from .layouts import Layout, Needs, prefix_len, smooth_lengths

MIN_TONES = 120
LONGEST_FFT = 2**17
# The rolloff's share of the symbol. At the largest, a burst has 0.22 dB less energy than with none.
_ROLLOFFS = (1 / 4, 1 / 6, 1 / 9, 1 / 16, 1 / 32)
_MAX_GUARD = 4096  # subcarriers
_MAX_SIZES, _MAX_BOUNDARIES, _MAX_WINDOWS = 64, 6, 6
# Lower ghosts are sought in bursts up to so many times as long as the shortest that is deep enough.
_MAX_LENGTH_RATIO = 4
_DRAWS = 24  # of offsets, from which the ghost that a search would reach is estimated


@dataclass(frozen=True)
class Notched:
    """A layout, its rolloff, and the offsets that keep their guard from every range."""

    layout: Layout
    rolloff: int
    allowed: NDArray[np.bool_]

    @property
    def burst_len(self) -> int:
        """The samples in a burst."""
        return self.layout.fft_len + self.layout.cp_len + self.rolloff - 1


def windows(needs: Needs) -> list[Range]:
    """Return the stretches of the spectrum that the band may fill, the widest first.

    They are shares of the sample rate. None holds a range that is wider than a subband can be.
    """
    scale = needs.fft_len or max(needs.free.shortest_fft, 2**12)
    ranges = [(low / scale, high / scale) for low, high in needs.free.in_bins(scale)]
    boundaries = sorted(ranges, key=lambda edges: edges[0] - edges[1])[:_MAX_BOUNDARIES]
    edge = MAX_OCCUPIED / 2
    # One user has a single run of tones, which must also keep to one side of DC.
    boundaries += [(0, 0)] * (needs.users == 1)
    lows, highs = (
        {-edge, *(high for _, high in boundaries)},
        {edge, *(low for low, _ in boundaries)},
    )
    spans = {(max(low, -edge), min(high, edge)) for low, high in itertools.product(lows, highs)}

    def has_room(low: float, high: float) -> bool:
        widest = min((high - low) / _fewest_subbands(needs), 1 / max(needs.delay, 1))
        inside = [
            min(b, high) - max(a, low) for a, b in [*ranges, *boundaries] if a < high and b > low
        ]
        return low < high and all(width < widest and needs.users > 1 for width in inside)

    roomy = sorted((span for span in spans if has_room(*span)), key=lambda s: (s[0] - s[1], s))
    return roomy[:_MAX_WINDOWS]


def shortest(needs: Needs, depths: Sequence[float], window: Range, ghost: float) -> Notched | None:
    """Return the shortest layout in a window whose auto ghost is at most `ghost`, if there is one.

    `depths` are in dB, one for each range. They are estimated from the tones' envelopes alone.
    """
    lengths = (
        [needs.fft_len] if needs.fft_len else [n for n in smooth_lengths() if n <= LONGEST_FFT]
    )
    shapes = sorted(itertools.product(lengths, _ROLLOFFS), key=lambda s: s[0] * (1 + 2 * s[1]))
    longest = needs.max_burst_len
    for fft_len, share in shapes:
        if fft_len * (1 + 2 * share) > longest + 4:
            break
        if fft_len >= needs.free.shortest_fft and fft_len * share >= 2:
            for each in _feasible(needs, depths, window, fft_len, share):
                if _reachable_ghost(each.allowed, needs.users) <= ghost:
                    return each
                longest = min(longest, _MAX_LENGTH_RATIO * each.burst_len)
    return None


def _fewest_subbands(needs: Needs) -> int:
    return max(math.ceil(MIN_TONES / needs.users), 2)


def _feasible(
    needs: Needs, depths: Sequence[float], window: Range, fft_len: int, share: float
) -> Iterator[Notched]:
    """Yield the layouts of one symbol and rolloff that have offsets enough, the widest δ first."""
    users, rolloff = needs.users, math.floor(fft_len * share)
    ranges = np.array(needs.free.in_bins(fft_len))
    largest = math.floor((window[1] - window[0]) * fft_len / _fewest_subbands(needs))
    largest = 1 if users == 1 else min(largest, math.floor(fft_len / max(needs.delay, 1)))
    if largest < users:
        return
    is_inside = (ranges[:, 0] < window[1] * fft_len - 1e-6) & (
        ranges[:, 1] > window[0] * fft_len + 1e-6
    )
    sizes = np.unique(np.linspace(largest, max(users, largest // 3), _MAX_SIZES).astype(int))
    for size in sizes[::-1].tolist():
        guards = _guards(share, users, size, depths)
        barred = np.column_stack([np.ceil(ranges[:, 0] - guards), np.floor(ranges[:, 1] + guards)])
        barred = barred.astype(int)
        if np.any(np.ptp(barred[is_inside], axis=1) >= size - users):
            continue
        low, high = _band(barred[~is_inside], window, fft_len, users)
        subbands = (high - low + 1) // size
        subbands -= subbands % users * needs.mcazac
        length = size * subbands
        cp_len = int(prefix_len(fft_len, size, needs.delay)) + rolloff - 1
        if (
            subbands < _fewest_subbands(needs)
            or not needs.is_covered(size, subbands, fft_len)
            or cp_len > fft_len
            or fft_len + cp_len + rolloff - 1
            > min(needs.max_burst_len, _checks.MAX_VALUES // users)
            or users**2 * length > MAX_WORK
        ):
            continue
        # The spare bins go to the side away from the ranges, so that tones lie beyond those too.
        first_bin = low if ranges[is_inside].sum() < 0 else high + 1 - length
        runs = np.vstack([barred, [0, 0]]) - first_bin
        allowed = offsets_outside(runs.tolist(), size, length)
        if allowed.sum() >= users:
            yield Notched(Layout(size, subbands, fft_len, cp_len, first_bin), rolloff, allowed)


def _band(beside: NDArray[np.int64], window: Range, fft_len: int, users: int) -> tuple[int, int]:
    """Return the first and the last bin of a window, less what the ranges beside it bar."""
    low, high = math.ceil(window[0] * fft_len), math.floor(window[1] * fft_len)
    middle = (low + high) / 2
    for first, last in [*beside.tolist(), *[(0, 0)] * (users == 1)]:
        if first + last < 2 * middle:
            low = max(low, last + 1)
        else:
            high = min(high, first - 1)
    return low, high


def _guards(share: float, users: int, size: int, depths: Sequence[float]) -> NDArray[np.float64]:
    """Return how many subcarriers from each range a run of adjacent tones is deep enough."""
    run = users if size > 1 else MIN_TONES
    # A tone has δ / A times the power that an even spread gives a subcarrier.
    levels = 10 ** (-np.array(depths) / 10) * users * (1 + 0.75 * share) / size
    return np.asarray(1 + np.searchsorted(-_skirt(share, run), -levels) / 4)


@functools.lru_cache(maxsize=32)
def _skirt(share: float, run: int) -> NDArray[np.float64]:
    """Return the most that a run of tones puts at each quarter subcarrier from one away."""
    distances = 1 + np.arange(4 * (_MAX_GUARD + run)) / 4
    lobes = (np.sinc(distances * share - 0.5) + np.sinc(distances * share + 0.5)) * np.pi / 4
    highest = np.maximum.accumulate((lobes / (np.pi * distances))[::-1] ** 2)[::-1]
    return np.asarray(sum(highest[4 * tone :][: 4 * _MAX_GUARD] for tone in range(run)))


def _reachable_ghost(allowed: NDArray[np.bool_], users: int) -> float:
    """Return the lowest auto ghost (21) of some draws of offsets; a search does no worse."""
    if allowed.size == 1:
        return 0.0
    candidates, used = np.flatnonzero(allowed), np.zeros((_DRAWS, allowed.size))
    draws = np.random.default_rng(0).random((_DRAWS, candidates.size)).argsort(axis=1)[:, :users]
    np.put_along_axis(used, candidates[draws], 1, axis=1)
    return float(np.abs(np.fft.rfft(used)[:, 1:]).max(axis=1).min()) / users
