# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak-to-average power, at the samples and between them, and the cubic metric."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks

# Enough to find the peak of the signal after the DAC within 0.17 dB.
OVERSAMPLING = 8
# The cubic metric's reference signal, and the slope K from there to an amplifier's back-off.
_CUBIC_REFERENCE_DB, _CUBIC_SLOPE = 1.52, 1.56


def envelope(sequence: NDArray[np.complex128], oversampling: int) -> NDArray[np.float64]:
    """Return the power of one interpolated period, relative to its mean."""
    spectrum = np.fft.fft(sequence)
    power: NDArray[np.float64] = np.abs(np.fft.ifft(spectrum, oversampling * spectrum.size)) ** 2
    return power / float(power.mean())


def papr_db(sequence: ArrayLike, oversampling: int = 1) -> float:
    """Return the peak-to-average power ratio of one period of `sequence`, in dB.

    With `oversampling` it is interpolated first, taking its band as the subcarriers 0 to N − 1.
    """
    spectrum = np.fft.fft(_checked(sequence))
    oversampling = _checks.integer("oversampling", oversampling, 1, 1024)
    step = 2j * np.pi * np.arange(spectrum.size) / (oversampling * spectrum.size)
    # One fraction of a sample at a time, so that memory does not grow with the oversampling.
    peak = max(
        np.abs(np.fft.ifft(spectrum * np.exp(step * fraction), norm="forward")).max()
        for fraction in range(oversampling)
    )
    return max(0.0, float(20 * np.log10(peak / np.linalg.norm(spectrum))))


def oversampled_papr_db(sequences: NDArray[np.complex128]) -> float:
    """Return the highest PAPR of these sequences after the DAC, in dB."""
    return max(papr_db(sequence, OVERSAMPLING) for sequence in sequences)


def cubic_metric_db(sequence: ArrayLike) -> float:
    """Return (20·log₁₀ rms(|v|³) − 1.52) / 1.56, for the interpolated `sequence` v at an RMS of 1.

    Its band is taken as the subcarriers 0 to N − 1.
    """
    # |v|⁶ is three times as wide as v to each side, so this oversampling gives its exact mean.
    raw = 10 * np.log10(np.mean(envelope(_checked(sequence), 3) ** 3))
    return float(raw - _CUBIC_REFERENCE_DB) / _CUBIC_SLOPE


def _checked(sequence: ArrayLike) -> NDArray[np.complex128]:
    values = _checks.sequence("sequence", sequence)
    if not values.any():
        raise ValueError("sequence must have some power, as zadoff_chu(7) has; it is all zeros")
    return values
