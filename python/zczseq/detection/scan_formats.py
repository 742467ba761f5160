# SPDX-License-Identifier: GPL-3.0-or-later
"""A preamble as the kernel's scan wants it: one or more sets on an interlace.

One of the paper's sets is scanned in one go. Of other preambles each root is scanned by itself, and
only by its phases, so that despreading leaves the noise white.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..interlace import Interlace
from ..sets import SequenceSet
from ..tone_set import Root, ToneSet
from ..waveform import Preamble

# An interlace that is fitted to tones has at most this many offsets.
_MOST_OFFSETS = 32


class ScanFormat(NamedTuple):
    """The `long` and `short` of (12), which here may hold zeros."""

    interlace: Interlace
    long: NDArray[np.complex128]
    short: NDArray[np.complex128]
    root: Root | None = None  # what its first sequence stands for, if not for itself
    match: float = 1.0  # the share of a burst's energy that it gathers


def scan_formats(preamble: Preamble) -> list[ScanFormat]:
    """Return the sets whose scans together cover every sequence."""
    tones = preamble.sequence_set
    if isinstance(tones, SequenceSet):
        return [ScanFormat(tones.interlace, tones.long, tones.short)]
    interlace = _interlace_around(tones, preamble.fft_len)
    places = np.searchsorted(interlace.subcarriers, tones.subcarriers)
    short = np.zeros((interlace.size, interlace.size), dtype=np.complex128)
    short[0] = 1
    # Only with one offset does the scan go through all delays, and so through all of the shifts.
    roots = tones.roots if interlace.size == 1 else [Root((n,), (0.0,)) for n in range(tones.size)]
    formats = []
    for root in roots:
        long = np.zeros(interlace.subcarriers.size, dtype=np.complex128)
        long[places], match = _phases(tones.row(root.sequences[0]))
        formats.append(ScanFormat(interlace, long, short, root, match))
    return formats


def _interlace_around(tones: ToneSet, fft_len: int) -> Interlace:
    """Return an interlace that holds the tones, and few others."""
    best = Interlace(1, tones.length, [0])
    for subband_size in tones.subcarriers[1 : _MOST_OFFSETS + 1].tolist():
        offsets = np.unique(tones.subcarriers % subband_size)
        subbands = math.ceil(tones.length / subband_size)
        # Each offset takes a transform of its own, so more of them must halve the tones.
        if (
            offsets.size <= min(_MOST_OFFSETS, subbands**2)
            and subband_size * subbands <= fft_len
            and 2 * offsets.size * (subbands - 1) < best.subcarriers.size
        ):
            best = Interlace(subband_size, subbands, offsets)
    return best


def _phases(values: NDArray[np.complex128]) -> tuple[NDArray[np.complex128], float]:
    """Return the values at magnitude 1, or 0 where that matches better, and how well it does."""
    magnitudes = np.abs(values)
    falling = np.sort(magnitudes)[::-1]
    matches = np.cumsum(falling) ** 2 / np.arange(1, falling.size + 1) / np.sum(falling**2)
    is_kept = magnitudes >= falling[matches.argmax()]
    return np.where(is_kept, np.exp(1j * np.angle(values)), 0), min(float(matches.max()), 1.0)
