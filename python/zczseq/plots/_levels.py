# SPDX-License-Identifier: GPL-3.0-or-later
"""Powers on a picture's axis in dB."""

import numpy as np
from numpy.typing import NDArray


def decibels(power: NDArray[np.float64], floor: float = 1e-30) -> NDArray[np.float64]:
    """Return `power` in dB. A power below `floor` counts as that, so that zeros can be drawn."""
    levels: NDArray[np.float64] = 10 * np.log10(np.maximum(power, floor))
    return levels
