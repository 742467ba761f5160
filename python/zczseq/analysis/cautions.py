# SPDX-License-Identifier: GPL-3.0-or-later
"""What may surprise the user of a preamble, in words."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..tone_set import ToneSet
from ..waveform import Preamble

# A radio's filters are flat over about this share of the sample rate.
MAX_OCCUPIED = 0.8
# A ghost this strong explains all but a tenth of the symbol's energy.
CONFUSING_GHOST = 0.95

_ROUNDING = 1e-6  # of a sample or a bin


def about_spectrum(preamble: Preamble) -> Iterator[str]:
    """Yield a warning for tones on DC, near the band's edge, or hard by a range kept free."""
    from_dc = _distances(preamble, 0)
    if not from_dc.all():
        yield "a tone lies on DC, where a radio's own carrier leaks; tune with an LO offset"
    if (reach := from_dc.max() / preamble.fft_len) > MAX_OCCUPIED / 2:
        yield (
            f"the tones reach {100 * reach:.0f} % of the sample rate from the centre, and a "
            f"radio's filters roll off beyond {100 * MAX_OCCUPIED / 2:.0f} %; use a longer fft_len"
        )
    for low, high in preamble.free_bins:
        if (gap := min(_distances(preamble, edge).min() for edge in (low, high))) < 1 - _ROUNDING:
            yield (
                f"a tone lies {gap:.2f} subcarriers from the range kept free at bins {low:g} to "
                f"{high:g}, so its main lobe spills into it; widen the range"
            )


def about_correlation(
    preamble: Preamble, zone_samples: float, auto_ghost: float, cross_ghost: float
) -> Iterator[str]:
    """Yield a warning for a short prefix, and for ghosts nearly as high as the peak."""
    if preamble.guard_len < zone_samples - _ROUNDING:
        after = " after its rise" if preamble.rolloff else ""
        yield (
            f"the prefix ({preamble.guard_len} samples{after}) is shorter than the zone "
            f"({zone_samples:.6g} samples), so the zone is exact only for delays within the prefix"
        )
    tones = preamble.sequence_set
    if isinstance(tones, ToneSet):
        apart = tones.period * preamble.fft_len
        if apart < zone_samples - _ROUNDING:
            yield (
                f"a sequence delayed by {apart:.6g} samples looks like itself or another, which is "
                f"within the zone ({zone_samples:.6g} samples); use a shorter zone"
            )
    if cross_ghost >= CONFUSING_GHOST:
        yield (
            f"the sequences are nearly or wholly shifts of each other (cross ghost "
            f"{cross_ghost:.3f}), so only slot timing can tell them apart"
        )
    if auto_ghost >= CONFUSING_GHOST:
        yield (
            f"each sequence nearly or wholly repeats itself (auto ghost {auto_ghost:.3f}), so "
            f"without slot timing only a strong burst shows where it starts"
        )


def _distances(preamble: Preamble, position: float) -> NDArray[np.float64]:
    """Return how many bins each tone lies from `position`, the shorter way round."""
    bins, tones = preamble.bins, preamble.sequence_set
    if isinstance(tones, ToneSet):
        bins = bins[tones.values.any(axis=0)]
    above = (bins - float(position)) % preamble.fft_len
    distances: NDArray[np.float64] = np.minimum(above, preamble.fft_len - above)
    return distances
