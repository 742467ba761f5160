# SPDX-License-Identifier: GPL-3.0-or-later
"""The level of the received samples, and how many of them are clipped."""

import math

import numpy as np
from numpy.typing import NDArray

_FULL_SCALE = 0.99  # of I or Q; the radio's filters blur the converter's limit of 1


class Meter:
    """Measures the level since it was last taken, and counts clipped samples."""

    def __init__(self) -> None:
        self.clipped = 0
        self._energy, self._samples = 0.0, 0

    def add(self, samples: NDArray[np.complex64]) -> None:
        parts = samples.ravel().view(np.float32)
        self._energy += float(np.einsum("i,i", parts, parts))  # `dot` would wake BLAS's threads
        self._samples += samples.size
        if max(parts.max(), -parts.min()) >= _FULL_SCALE:
            at_limit = np.abs(parts) >= _FULL_SCALE
            self.clipped += int(np.count_nonzero(at_limit[::2] | at_limit[1::2]))

    def take_level(self) -> float:
        """Return the mean power in dBFS, and start afresh."""
        power = self._energy / max(self._samples, 1)
        self._energy, self._samples = 0.0, 0
        return 10 * math.log10(power) if power else -math.inf
