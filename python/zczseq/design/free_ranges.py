# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of the spectrum that a design must leave alone, and what they leave to it."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._units import hertz

Range = tuple[float, float]

DC: Range = (0, 0)
# A tone's main lobe is this many bins wide on either side, so designs prefer to keep that far off.
GUARD = 1

_MAX_RANGES = 64
# Lets a tone that lies on a range's edge count as inside, however the division was rounded.
_EDGE = 1e-9


@dataclass(frozen=True)
class FreeRanges:
    """Ranges given in hertz, kept as fractions of the sample rate, and ranges given in bins."""

    fractions: tuple[Range, ...]
    bins: tuple[Range, ...]

    @classmethod
    def checked(
        cls, keep_free: Iterable[Range], free_bins: Iterable[int | Range], samp_rate: float | None
    ) -> "FreeRanges":
        """Return the ranges of a designer's arguments. Adjacent single bins become one range."""
        fractions = [
            _fraction(edges, samp_rate) for edges in _checks.ranges("keep_free", keep_free)
        ]
        if isinstance(free_bins, Iterable):
            free_bins = [(k, k) if isinstance(k, numbers.Real) else k for k in free_bins]
        runs: list[Range] = []
        for low, high in sorted(_checks.ranges("free_bins", free_bins)):
            if runs and low <= runs[-1][1] + 1:
                runs[-1] = (runs[-1][0], max(high, runs[-1][1]))
            else:
                runs.append((low, high))
        if (count := len(fractions) + len(runs)) > _MAX_RANGES:
            raise ValueError(
                f"{count} ranges to keep free are too many; use {_MAX_RANGES} or fewer"
            )
        return cls(tuple(fractions), tuple(runs))

    @property
    def shortest_fft(self) -> int:
        """The least `fft_len` that has all the bins."""
        return math.ceil(2 * max((abs(edge) for edges in self.bins for edge in edges), default=0))

    def in_bins(self, fft_len: Any) -> list[Range]:
        """Return every range in bins, for one `fft_len` or an array of them."""
        return [*((low * fft_len, high * fft_len) for low, high in self.fractions), *self.bins]


def whole_bins(edges: Range, guard: float = 0) -> tuple[Any, Any]:
    """Return the first and the last bin within `guard` of a range; its edges may be arrays."""
    return np.ceil(edges[0] - guard - _EDGE), np.floor(edges[1] + guard + _EDGE)


def with_flanks(edges: Range) -> Range:
    """Widen a range to whole bins. A tone beyond them has its main lobe outside the range."""
    return np.floor(edges[0] + _EDGE), np.ceil(edges[1] - _EDGE)


def allowed_offsets(
    subband_size: int,
    subbands: int,
    fft_len: int,
    first_bin: int,
    ranges: Iterable[Range],
    guard: float = 0,
) -> NDArray[np.bool_]:
    """Return which offsets keep out of `ranges` in every subband."""
    runs = []
    for edges in ranges:
        first, last = (int(edge) - first_bin for edge in whole_bins(edges, guard))
        # A band that runs past half the sample rate aliases to the other side.
        runs += [(first + k * fft_len, last + k * fft_len) for k in range(-2, 3)]
    return offsets_outside(runs, subband_size, subband_size * subbands)


def offsets_outside(
    runs: Iterable[Sequence[int]], subband_size: int, length: int
) -> NDArray[np.bool_]:
    """Return which offsets have no tone in these (first, last) of a band's `length` subcarriers."""
    allowed = np.ones(subband_size, dtype=bool)
    for first, last in runs:
        low = max(first, 0)
        allowed[np.arange(low, min(last + 1, length, low + subband_size)) % subband_size] = False
    return allowed


def _fraction(edges: Range, samp_rate: float | None) -> Range:
    if samp_rate is None:
        raise ValueError("a range in hertz needs the sample rate (samp_rate, --rate), such as 10e6")
    low, high = edges[0] / samp_rate, edges[1] / samp_rate
    if low > 0.5 or high < -0.5:
        raise ValueError(
            f"a range to keep free counts from the centre frequency and must reach into "
            f"±{hertz(samp_rate / 2)}; got {hertz(edges[0])} to {hertz(edges[1])}"
        )
    return max(low, -0.5), min(high, 0.5)
