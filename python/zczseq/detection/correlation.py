# SPDX-License-Identifier: GPL-3.0-or-later
"""The plain correlation with whole bursts. It is for looking at, since its ghosts are high."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..waveform import Preamble
from ._arguments import listed_indices


class MatchedFilters:
    """A filter for each of `indices` (None: all), scaled so that a burst's peak is its gain."""

    def __init__(self, preamble: Preamble, indices: Iterable[int] | int | None = None) -> None:
        from scipy.signal import oaconvolve  # slow to import, and the detectors do without it

        _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
        bursts = np.array([preamble.waveform(n) for n in listed_indices(indices, preamble.size)])
        energies = np.linalg.norm(bursts, axis=1, keepdims=True) ** 2
        self._taps = np.asarray(bursts[:, ::-1].conj() / energies, dtype=np.complex64)
        self._convolve = oaconvolve

    def __len__(self) -> int:
        return len(self._taps)

    def correlate(self, samples: NDArray[np.complex64], count: int) -> NDArray[np.complex64]:
        """Return filters × `count` gains: those of bursts that start at each of the first samples.

        Zeros stand for samples past the end. A gain is NaN if its burst holds a non-finite sample.
        """
        length = self._taps.shape[1]
        needed = count + length - 1
        samples = np.pad(samples[:needed], (0, max(0, needed - len(samples))))
        missing = ~np.isfinite(samples)
        samples[missing] = 0  # in an FFT they would spoil a whole segment
        gains = self._convolve(samples[np.newaxis], self._taps, mode="valid", axes=1)
        if missing.any():
            missing_before = np.concatenate([[0], np.cumsum(missing)])
            gains[:, missing_before[length:] > missing_before[:count]] = np.nan
        return np.asarray(gains)
