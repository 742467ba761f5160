# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst as another clock samples it: delayed by a fraction of a sample, and stretched."""

import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

# The most radians by which a tone's phase moves between knots. It keeps the error below −55 dB.
_KNOT_TURN = 0.1


def knots(count: int, stretch: float, doppler: float = 0.0) -> NDArray[np.float64]:
    """Return the places among `count` samples at which `retimed` is exact.

    `doppler` is in cycles per sample.
    """
    turn = math.pi * count * (abs(stretch - 1) + 2 * doppler)
    return np.linspace(0, count - 1, 2 + math.floor(turn / _KNOT_TURN))


def retimed(
    samples: NDArray[np.complex64],
    start: float,
    stretch: float,
    count: int,
    responses: NDArray[np.complex128] | None = None,
) -> NDArray[np.complex128]:
    """Return `count` samples in which those given begin at `start`, each `stretch` samples long.

    `responses` is a channel that they pass through: its gain on `count` FFT bins, at each knot.
    """
    places = (
        knots(count, stretch) if responses is None else np.linspace(0, count - 1, len(responses))
    )
    delays = places - (places - start) / stretch
    spectra = np.exp(-2j * np.pi * np.outer(delays, scipy.fft.fftfreq(count)))
    spectra *= scipy.fft.fft(samples, count) * (1 if responses is None else responses)
    weights = np.maximum(1 - np.abs(np.subtract.outer(places, np.arange(count))) / places[1], 0)
    blended: NDArray[np.complex128] = np.sum(weights * scipy.fft.ifft(spectra), axis=0)
    return blended
