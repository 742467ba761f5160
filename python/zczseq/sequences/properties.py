# SPDX-License-Identifier: GPL-3.0-or-later
"""Tests for the CAZAC and MCAZAC properties, and the Fourier dual that both rest on."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks


def fourier_dual(sequence: ArrayLike) -> NDArray[np.complex128]:
    """Return Λ(z), the DFT (5) of equal energy. The dual of a CAZAC sequence is CAZAC (24)–(26)."""
    return np.fft.fft(_checks.sequence("sequence", sequence), norm="ortho")


def is_cazac(sequence: ArrayLike, *, tolerance: float = 1e-6) -> bool:
    """Return whether `sequence` has a constant magnitude and an ideal periodic autocorrelation.

    By (7) the second holds exactly when the Fourier dual has a constant magnitude too.
    """
    values = _normalised(sequence)
    return _near(values, 1, tolerance) and _near(fourier_dual(values), 1, tolerance)


def is_mcazac(sequence: ArrayLike, size: int, *, tolerance: float = 1e-6) -> bool:
    """Return whether `sequence` stays CAZAC under every modulation of period `size`.

    This is the lemma (31): at each z, |Σ_i a(Ai + l)·W_t^(zi)| is √L for one l and 0 for the rest.
    """
    values, size = _normalised(sequence), _checks.integer("size", size, low=1)
    if values.size % size or not _near(values, 1, tolerance):
        return False
    sums = np.sort(np.abs(np.fft.fft(values.reshape(-1, size), axis=0))) / np.sqrt(values.size)
    return _near(sums[:, -1], 1, tolerance) and _near(sums[:, :-1], 0, tolerance)


def _normalised(sequence: ArrayLike) -> NDArray[np.complex128]:
    values = _checks.sequence("sequence", sequence)
    return values / (float(np.abs(values).mean()) or 1.0)


def _near(values: ArrayLike, magnitude: float, tolerance: float) -> bool:
    tolerance = _checks.real("tolerance", tolerance, 0, 1)
    return bool(np.all(np.abs(np.abs(values) - magnitude) <= tolerance))
