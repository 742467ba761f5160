"""The spectral constraint: which subcarriers a set of sequences may use."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from . import _checks


@dataclass(frozen=True, init=False)
class Interlace:
    """The same `offsets` (j_l) in each of `subbands` (t) runs of `subband_size` (δ) subcarriers."""

    subband_size: int
    subbands: int
    offsets: tuple[int, ...]

    def __init__(self, subband_size: int, subbands: int, offsets: Iterable[int]) -> None:
        subband_size = _checks.integer("subband_size", subband_size, low=1)
        subbands = _checks.integer("subbands", subbands, low=1)
        _checks.fits("subband_size × subbands", subband_size * subbands)
        object.__setattr__(self, "subband_size", subband_size)
        object.__setattr__(self, "subbands", subbands)
        object.__setattr__(self, "offsets", _checked_offsets(offsets, subband_size))

    @property
    def size(self) -> int:
        """A: the offsets in one subband, and the sequences in a set."""
        return len(self.offsets)

    @property
    def length(self) -> int:
        """N = δt: all subcarriers, used or not, and the length of a sequence."""
        return self.subband_size * self.subbands

    @property
    def subcarriers(self) -> NDArray[np.int64]:
        """The L = At used subcarriers f = δi + j_l, in the order u = Ai + l of (11)."""
        subband_starts = self.subband_size * np.arange(self.subbands, dtype=np.int64)
        return np.add.outer(subband_starts, self.offsets).ravel()


def _checked_offsets(offsets: Iterable[int], subband_size: int) -> tuple[int, ...]:
    if not isinstance(offsets, Iterable):
        raise ValueError(f"offsets must be a list of subcarriers, such as [0]; got {offsets!r}")
    checked = tuple(_checks.integer("each of offsets", j, 0, subband_size - 1) for j in offsets)
    if not checked:
        raise ValueError("offsets is empty; list at least one subcarrier, such as [0]")
    # Sorting silently would pair the offsets with other columns of `short` than the user meant.
    if any(a >= b for a, b in itertools.pairwise(checked)):
        raise ValueError(f"offsets must rise with no repeats, such as {sorted(set(checked))}")
    return checked
