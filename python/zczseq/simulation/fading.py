# SPDX-License-Identifier: GPL-3.0-or-later
"""The gains of a channel's paths as time goes by, with Jakes' Doppler spectrum."""

import numpy as np
from numpy.typing import NDArray

from .channels import Channel

_WAVES = 32  # for each path
_RAY_DOPPLER = 0.7  # of the largest shift, for a line of sight, as in TR 38.901


class Fading:
    """One link's gains, each a sum of sinusoids. `doppler` is the largest shift, in Hz.

    The waves come from evenly spaced angles, so that even one link has the right Doppler spread.
    """

    def __init__(self, channel: Channel, doppler: float, random: np.random.Generator) -> None:
        paths, steady = len(channel.delays), channel.steady[:, np.newaxis]
        angles = np.pi * (np.arange(_WAVES) + random.random((paths, 1))) / _WAVES
        self._shifts = doppler * np.where(steady, _RAY_DOPPLER * channel.fading, np.cos(angles))
        shares = np.where(steady, np.arange(_WAVES) == 0, 1 / _WAVES)
        phases = np.exp(2j * np.pi * random.random((paths, _WAVES)))
        self._amplitudes = np.sqrt(shares * np.c_[list(channel.powers)]) * phases

    def gains(self, seconds: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Return times × paths."""
        waves = self._amplitudes * np.exp(2j * np.pi * np.multiply.outer(seconds, self._shifts))
        gains: NDArray[np.complex128] = waves.sum(axis=-1)
        return gains
