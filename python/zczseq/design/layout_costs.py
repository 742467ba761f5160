# SPDX-License-Identifier: GPL-3.0-or-later
"""The designer's cost function: a weighted sum of a layout's flaws, for many layouts at once.

The weights are judgements. For scale, an auto ghost that is 0.1 higher costs as much as losing a
third of the band.
"""

import numpy as np
from numpy.typing import NDArray

from ..analysis.cautions import MAX_OCCUPIED
from .difference_sets import welch_bound

_Integers = NDArray[np.int64]
_Reals = NDArray[np.float64]

AMPLE_TONES = 128  # the detector's noise estimate then costs it only 0.4 dB
_SEARCHED_GHOST = 1.3  # times the Welch bound: what a search for offsets typically reaches
# A smaller share of shared tones lowers the cost no further, or large sets would keep growing.
_HARMLESS_OVERLAP = 1 / 8


def shape_cost(
    users: int, subband_size: _Integers, subbands: _Integers, fft_len: _Integers, cp_len: _Integers
) -> _Reals:
    """Return the part that the offsets do not change. Flaws in logarithms count per octave."""
    missing_tones = np.log2(np.maximum(AMPLE_TONES / (users * subbands), 1))
    unused_band = np.log2(MAX_OCCUPIED * fft_len / (subband_size * subbands))
    cost: _Reals = (
        0.2 * missing_tones**2
        + 0.25 * unused_band  # coarser timing
        + 0.07 * np.log2(fft_len)  # time on the air
        + 0.5 * cp_len / fft_len
        + 0.3 * ~_is_fast(fft_len, subband_size)
        + 0.15 * (subbands % users != 0)  # no MCAZAC sequence
    )
    return cost


def difference_set_cost(users: int, subband_size: _Integers) -> _Reals:
    """Return the cost of the ghosts where the offsets form a difference set."""
    return _ghost_cost(_welch_bounds(users, subband_size), _overlap(users, 1.0 * subband_size))


def searched_offsets_cost(users: int, subband_size: _Integers, barred_share: _Reals) -> _Reals:
    """Return the cost of the ghosts to expect of a search among the offsets that are not barred."""
    # Offsets that crowd into one arc of the subband add up at the first ghost, like a sinc.
    crowding = np.sinc(1 - barred_share)
    scatter = _SEARCHED_GHOST * _welch_bounds(users, subband_size)
    ghost = np.maximum(np.hypot(scatter, crowding / 2), crowding)
    # Outside a difference set, some shift makes one more pair of tones meet.
    return _ghost_cost(ghost, _overlap(users, subband_size * (1 - barred_share)) + 1 / users)


def _ghost_cost(auto_ghost: _Reals, overlap: _Reals) -> _Reals:
    cost: _Reals = 1.5 * np.minimum(auto_ghost, 1) + np.clip(overlap, _HARMLESS_OVERLAP, 1)
    return cost


def _overlap(users: int, room: _Reals) -> _Reals:
    """Return the share of the tones that meet another at a carrier offset of whole subcarriers."""
    share: _Reals = np.maximum((users - 1) / np.maximum(room - 1, 1), 1 / users)
    return share


def _welch_bounds(users: int, subband_size: _Integers) -> _Reals:
    sizes, which = np.unique(subband_size, return_inverse=True)
    bounds: _Reals = np.array([welch_bound(size, users) for size in sizes.tolist()])[which]
    return bounds


def _is_fast(fft_len: _Integers, subband_size: _Integers) -> NDArray[np.bool_]:
    """Return where `fft_len` is δ·2^k, which the detector is quickest with."""
    ratio, remainder = np.divmod(fft_len, subband_size)
    fast: NDArray[np.bool_] = (remainder == 0) & (ratio & (ratio - 1) == 0)
    return fast
