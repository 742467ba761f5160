# SPDX-License-Identifier: GPL-3.0-or-later
"""The component sequences from which a set is built: CAZAC ones for `long`, rows for `short`."""

from .cazac import frank, generalised_chirp_like, mcazac, unified, zadoff_chu
from .orthogonal import dft_matrix, hadamard_matrix, unbiased_matrices
from .properties import fourier_dual, is_cazac, is_mcazac

__all__ = [
    "dft_matrix",
    "fourier_dual",
    "frank",
    "generalised_chirp_like",
    "hadamard_matrix",
    "is_cazac",
    "is_mcazac",
    "mcazac",
    "unbiased_matrices",
    "unified",
    "zadoff_chu",
]
