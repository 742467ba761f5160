# SPDX-License-Identifier: GPL-3.0-or-later
"""A preamble's ghosts, the sidelobes of its cyclic correlations: how high they are, and where."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import ArrayLike, NDArray

from ..sets import SequenceSet
from ..tone_set import ToneSet
from ..waveform import Preamble
from .peaks import parabola

# From this share of a peak's energy, a ghost is close enough for noise or an echo to lift it over.
HIGH_GHOST = 0.5
# A set whose correlations have more values than this is not measured. It is taken to have ghosts
# of the level below, which are high enough to be looked for at each burst.
_MOST_VALUES, _UNMEASURED = 2**24, 0.99


class GhostLevels(NamedTuple):
    """The highest ghosts, as shares of the peak.

    They are those of a sequence with itself, with another, and with one that is not its shift.
    """

    own: float
    other: float
    other_root: float


def ghost_levels(preamble: Preamble, resolution: float) -> GhostLevels:
    """Return the levels. The peak reaches `resolution` samples to each side."""
    if isinstance(preamble.sequence_set, SequenceSet):
        return _of_interlaced(preamble.sequence_set, resolution / preamble.chip_len)
    return _of_any(preamble.sequence_set, resolution / preamble.chip_len)


def high_ghost_delays(
    bins: NDArray[np.int64], spectrum: NDArray[np.float32], fft_len: int, spread: float
) -> list[float]:
    """Return the nearest delays, either way and within `spread`, of high autocorrelation peaks.

    `spectrum` is the power on each of `bins`, with a mean of 1.
    """
    points = 16 * (int(np.ptp(bins)) + 1)
    used = np.zeros(points, dtype=np.float32)
    used[bins - bins.min()] = spectrum / bins.size
    step = fft_len / points
    powers = np.abs(scipy.fft.rfft(used)[: math.ceil(spread / step) + 2]) ** 2
    inner = powers[1:-1]
    peaks = 1 + np.flatnonzero((inner > HIGH_GHOST) & (inner > powers[:-2]) & (inner >= powers[2:]))
    delays = [step * (k + parabola(*powers[k - 1 : k + 2])[0]) for k in peaks[:2]]
    return [*delays, *(-delay for delay in delays)]


def shared_tones(tones: ArrayLike, period: int) -> NDArray[np.float64]:
    """Return 2 × `period`: how many tones each cyclic shift of them, and of their mirror, keeps."""
    used = np.zeros(period)
    used[np.asarray(tones)] = 1
    spectrum = scipy.fft.fft(used)
    return np.asarray(scipy.fft.ifft([spectrum * spectrum.conj(), spectrum**2]).real)


def _of_interlaced(sequences: SequenceSet, peak_chips: float) -> GhostLevels:
    """By (20) and (21)."""
    interlace, short = sequences.interlace, sequences.short
    # With few subbands the ghosts are wide, so look between them too.
    steps = 4 if interlace.subbands < 4 else 1
    periods = np.arange(steps * interlace.subband_size) / steps
    envelope = np.abs(scipy.special.diric(2 * np.pi * periods, interlace.subbands))
    chips = np.minimum(periods, interlace.subband_size - periods) * interlace.subbands
    in_peak = chips < peak_chips
    products = np.zeros((interlace.size, periods.size), dtype=np.complex64)
    own = other = 0.0
    for index, row in enumerate(short):
        products[:, interlace.offsets] = short * row.conj()
        correlations = np.abs(scipy.fft.fft(products)) * envelope
        own = max(own, correlations[index, ~in_peak].max(initial=0))
        correlations[index] = 0
        other = max(other, correlations.max())
    own, other = float(own) / interlace.size, float(other) / interlace.size
    return GhostLevels(own, other, other)


def _of_any(tones: ToneSet, peak_chips: float) -> GhostLevels:
    rows = tones.modulation[[root.sequences[0] for root in tones.roots]].astype(np.complex64)
    points = scipy.fft.next_fast_len(4 * tones.length)
    has_shifts = len(rows) < tones.size
    if len(rows) ** 2 * points / 2 > _MOST_VALUES:
        return GhostLevels(_UNMEASURED, 1.0 if has_shifts else _UNMEASURED, _UNMEASURED)

    def correlations(products: NDArray[np.complexfloating[Any, Any]]) -> NDArray[np.float32]:
        spectra = np.zeros((len(products), points), dtype=np.complex64)
        spectra[:, tones.subcarriers] = products / tones.energy
        return np.asarray(np.abs(scipy.fft.fft(spectra)))

    chips = np.abs(scipy.fft.fftfreq(points)) * tones.length
    own = float(correlations(np.abs(rows) ** 2)[:, chips >= peak_chips].max(initial=0))
    others = (correlations(rows[:k] * rows[k].conj()).max() for k in range(1, len(rows)))
    other = float(max(others, default=0))
    return GhostLevels(own, 1.0 if has_shifts else other, other)
