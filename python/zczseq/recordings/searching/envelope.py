# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's power over time, at a resolution that fits a picture whatever its length."""

import numpy as np
from numpy.typing import NDArray

from ..recording import Samples

_BINS = 2048


class Envelope:
    """The mean power of one channel in up to 2048 bins, which widen as the recording grows."""

    def __init__(self, channel: int = 0) -> None:
        self._channel, self._width, self._length = channel, 1, 0
        self._energies = np.zeros(_BINS)

    def watch(self, position: int, samples: Samples) -> None:
        """Take the next chunk."""
        self._length = position + samples.shape[1]
        while self._length > _BINS * self._width:
            self._energies = np.r_[self._energies.reshape(-1, 2).sum(axis=1), np.zeros(_BINS // 2)]
            self._width *= 2
        power = np.nan_to_num(np.abs(samples[self._channel]), posinf=0).astype(np.float64) ** 2
        self._energies += np.bincount(
            np.arange(position, self._length) // self._width, power, _BINS
        )

    def curve(self) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Return the bins' edges, in samples, and each bin's power."""
        edges = np.r_[0 : self._length : self._width, self._length]
        return edges, self._energies[: len(edges) - 1] / np.diff(edges)
