# SPDX-License-Identifier: GPL-3.0-or-later
"""The subspaces of the L bins in which the decision rule tests for a burst."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# No subspace has more dimensions than this. A channel that is wider still is found piece by piece.
_WIDEST = 160


class Subspace(NamedTuple):
    """Every channel within `width` samples of delay, for one sequence or for all at once."""

    width: float
    is_crowd: bool
    basis: NDArray[np.complex64]  # L × dimensions, orthonormal; for one sequence, without its tones
    gains: NDArray[np.float64]  # each dimension's share of a sum over the window's chips

    @property
    def dimensions(self) -> int:
        """The complex numbers that it takes to describe such a channel."""
        return self.basis.shape[1]

    def project(
        self, bins: NDArray[np.complex64], tones: NDArray[np.complex64], *, is_flat: bool
    ) -> NDArray[np.complex64]:
        """Return the coordinates of antennas × L bins, for the sequence that has these tones.

        They are `is_flat` if all have magnitude 1. A crowd's subspace ignores them.
        """
        basis: NDArray[Any] = self.basis
        if not self.is_crowd and is_flat:
            bins = bins * tones.conj()
        elif not self.is_crowd:
            basis = np.linalg.qr(tones[:, np.newaxis] * basis)[0]
        return np.asarray(bins.conj() @ basis)


def subspaces_of(
    tones: NDArray[np.complex64],
    frequencies: NDArray[np.float64],
    resolution: float,
    spread: float,
    crowd_width: float,
) -> list[Subspace]:
    """Return the subspaces of sequences × L tones, at widths that double up to `spread`.

    Those of one sequence come first. Those of a crowd are narrower than `crowd_width`.
    """
    size, used = tones.shape
    widest = min(spread, _WIDEST * resolution)
    octaves = max(0, math.ceil(math.log2(widest / resolution / 2.5)))
    widths = [0.0, *(widest / 2.0**octave for octave in range(octaves, -1, -1))]
    kinds: list[tuple[bytes | None, float]] = [(None, width) for width in widths]
    if 1 < size <= _WIDEST:
        limit = min(crowd_width, _WIDEST / size * resolution)
        kinds += [(tones.tobytes(), width) for width in widths if width < limit]
    subspaces = (_subspace(frequencies.tobytes(), *kind, resolution) for kind in kinds)
    # Enough dimensions must remain outside a subspace to estimate the noise level.
    return [each for each in subspaces if each.dimensions <= 0.85 * used]


@functools.lru_cache(maxsize=128)
def _subspace(frequencies: bytes, tones: bytes | None, width: float, resolution: float) -> Subspace:
    """Return a subspace. Its arrays come as bytes, so that the preambles of a list share it."""
    delays = np.linspace(0, width, math.ceil(1.5 * width / resolution) + 1)
    paths = np.exp(-1j * np.outer(delays, np.frombuffer(frequencies))).astype(np.complex64)
    used = paths.shape[1]
    if tones is not None:
        paths = (np.frombuffer(tones, np.complex64).reshape(-1, 1, used) * paths).reshape(-1, used)
    energies, mixes = np.linalg.eigh(paths.conj() @ paths.T)
    gains = energies.astype(float) / used / min(delays.size, 1.5)
    # A dimension that such channels hardly reach would add more noise than signal.
    kept = gains > 0.15
    basis = paths.T @ (mixes[:, kept] / np.sqrt(energies[kept]))
    return Subspace(width, tones is not None, basis, gains[kept])
