# SPDX-License-Identifier: GPL-3.0-or-later
"""One sender's detections as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


class Heard(NamedTuple):
    """In seconds and Hz."""

    runs: Integers  # numbers each stretch in which the timing is unbroken
    slots: Integers
    starts: Floats
    earliest: Floats  # of its paths
    latest: Floats
    offsets: Floats
    snr_db: Floats
    responses: NDArray[np.complex64]  # detections × antennas × tones

    @property
    def powers(self) -> Floats:
        """Each response's mean power."""
        powers: Floats = np.mean(np.abs(self.responses) ** 2, axis=(1, 2), dtype=float)
        return powers

    @property
    def cfo(self) -> float:
        """The mean carrier offset."""
        return float(np.average(self.offsets, weights=self.powers))

    def each_run(self) -> list[NDArray[np.bool_]]:
        """Return which detections lie in each run."""
        return [self.runs == run for run in np.unique(self.runs)]
