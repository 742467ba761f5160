"""Telling weak users from what a rich channel leaks.

A few paths cannot follow a channel with more than one per chip exactly, and the error looks like
other users. All that such a channel can put on the interlace lies in one subspace, though, whatever
its paths. A weak user has to show outside it.
"""

import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from ..fitting import Burst
from .fit import SlotFit

Bins = NDArray[np.complex128]

# A fit with this many paths may have missed some.
_RICH = 4
# A user with less than this share of a rich channel's energy may be its leakage.
_WEAK = 0.05
# The subspace is spanned by this many delays per chip, over the paths and a chip to each side.
_PER_CHIP = 3
# Directions in which a channel has less than this share of its amplitude are left out.
_NEGLIGIBLE = 1e-4
# Beyond this share of the interlace, a subspace leaves too little to judge by.
_WIDEST = 2 / 3


def drop_leaked_users(slot: SlotFit, threshold: float) -> Bins:
    """Remove the users that are only leakage. Return the tones left that no leakage explains."""
    rich = [burst for burst in slot.bursts.values() if len(burst.starts) >= _RICH]
    limit = _WEAK * max((burst.energy for burst in rich), default=0)
    left = slot.tones().bins
    if not rich:
        return left
    basis = np.hstack([_subspace(slot, burst) for burst in rich if burst.energy >= limit])
    if basis.shape[1] > _WIDEST * slot.template.used:
        return left
    weak = sorted((b for b in slot.bursts.values() if b.energy < limit), key=lambda b: b.energy)
    tones = left + sum(slot.tones_of(burst) for burst in weak)
    for burst in list(weak):
        others = [slot.shapes_of(other).T for other in weak if other is not burst]
        without = np.hstack([basis, *others])
        including = np.hstack([without, slot.shapes_of(burst).T])
        energies = [np.linalg.norm(_outside(span, tones)) ** 2 for span in (without, including)]
        noise = energies[1] / max(slot.antennas * (including.shape[0] - including.shape[1]), 1)
        if energies[0] - energies[1] < (threshold + 2 * len(burst.starts)) * noise:
            weak = [other for other in weak if other is not burst]
            slot.refit(burst.sequence, [])
    return _outside(basis, slot.tones().bins)


def _subspace(slot: SlotFit, burst: Burst) -> Bins:
    template, chip = slot.template, slot.template.preamble.chip_len
    first = max(min(burst.starts) - slot.start - chip, template.zone[0])
    last = min(max(burst.starts) - slot.start + chip, template.zone[1])
    delays = np.linspace(first, last, round(_PER_CHIP * (last - first) / chip) + 2)
    basis: Bins = scipy.linalg.orth(template.path_bins(burst.sequence, delays).T, _NEGLIGIBLE)
    return basis


def _outside(span: Bins, tones: Bins) -> Bins:
    """Return the part of antennas × L `tones` that the columns of `span` cannot make."""
    rest: Bins = tones - (span @ scipy.linalg.lstsq(span, tones.T, lapack_driver="gelsy")[0]).T
    return rest
