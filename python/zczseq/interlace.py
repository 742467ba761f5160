# SPDX-License-Identifier: GPL-3.0-or-later
"""The spectral constraint: which subcarriers a set of sequences may use."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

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

    @classmethod
    def comb(cls, spacing: int, teeth: int, offset: int = 0) -> "Interlace":
        """Return every `spacing`-th subcarrier from `offset` on: the L-fold expander."""
        return cls(spacing, teeth, [offset])

    @classmethod
    def resource_blocks(
        cls, interlaces: int, blocks: int, index: int = 0, block_size: int = 12
    ) -> "Interlace":
        """Return number `index` of the `interlaces` that take turns in a channel of `blocks`.

        It holds the blocks index, index + interlaces and so on, each of `block_size` subcarriers.
        """
        interlaces = _checks.integer("interlaces", interlaces, low=1)
        index = _checks.integer("index", index, 0, interlaces - 1)
        blocks = _checks.integer("blocks", blocks, index + 1, _checks.MAX_VALUES)
        block_size = _checks.integer("block_size", block_size, low=1)
        offsets = range(index * block_size, (index + 1) * block_size)
        return cls(interlaces * block_size, len(range(index, blocks, interlaces)), offsets)

    @classmethod
    def repeated(
        cls, subband_size: int, subbands: int, pattern: Iterable[int], copies: int
    ) -> "Interlace":
        """Return the offsets (22): σ = `copies` of `pattern`, evenly spread over the subband.

        That widens the zero autocorrelation zone to tσ − 1 (23), but not the crosscorrelation's.
        """
        subband_size = _checks.integer("subband_size", subband_size, 1, _checks.MAX_VALUES)
        copies = _checks.integer("copies", copies, low=1)
        period, remainder = divmod(subband_size, copies)
        if remainder:
            raise ValueError(
                f"subband_size must be a multiple of copies, such as {(period + 1) * copies}; "
                f"got {subband_size}"
            )
        first = cls(period, subbands, pattern).offsets
        return cls(subband_size, subbands, (period * i + j for i in range(copies) for j in first))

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


def zone_samples(subband_size: Any, subbands: Any, fft_len: Any) -> Any:
    """Return the zero correlation zone, t − 1 chips, in samples. It takes numbers or arrays."""
    return (subbands - 1) * (fft_len / (subband_size * subbands))


def check_interlace(interlace: Interlace) -> None:
    """Refuse an argument that is not an `Interlace`."""
    _checks.instance("interlace", interlace, Interlace, "Interlace(7, 6, [0, 1, 3])")


def _checked_offsets(offsets: Iterable[int], subband_size: int) -> tuple[int, ...]:
    if not np.iterable(offsets):
        raise ValueError(f"offsets must be a list of subcarriers, such as [0]; got {offsets!r}")
    checked = tuple(_checks.integer("each of offsets", j, 0, subband_size - 1) for j in offsets)
    if not checked:
        raise ValueError("offsets is empty; list at least one subcarrier, such as [0]")
    # Sorting silently would pair the offsets with other columns of `short` than the user meant.
    if any(a >= b for a, b in itertools.pairwise(checked)):
        raise ValueError(f"offsets must rise with no repeats, such as {sorted(set(checked))}")
    return checked
