# SPDX-License-Identifier: GPL-3.0-or-later
"""What a set's correlations hold besides the peak: ghosts outside the zone, leakage within it."""

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..interlace import Interlace
from ..sets import SequenceSet
from ..tone_set import ToneSet
from .correlation import ghost_sums
from .envelope import OVERSAMPLING

# Every pair of sequences is examined, so the work grows as A²·N.
MAX_WORK = 2**31


def check_analysable(interlace: Interlace) -> None:
    """Refuse a set whose pairs of sequences would take too long to examine."""
    if (work := interlace.size**2 * interlace.length) > MAX_WORK:
        raise ValueError(f"A² × N is {work:,}, too large to analyse; use {MAX_WORK:,} or less")


def auto_ghosts(interlace: Interlace) -> NDArray[np.float64]:
    """Return |θ_nn(qt)| of (21) for each q, as fractions of the peak; 0 for q = 0."""
    ghosts: NDArray[np.float64] = np.abs(ghost_sums(interlace, np.ones(interlace.size)))
    ghosts[0] = 0
    return ghosts / interlace.size


def cross_ghosts(interlace: Interlace, short: NDArray[np.complex128]) -> NDArray[np.float64]:
    """Return the largest |θ_xy(±qt)| of (20) over all pairs for each q, relative to the peak."""
    ghosts: NDArray[np.float64] = np.zeros(interlace.subband_size)
    for x in range(1, interlace.size):
        pairs = np.abs(ghost_sums(interlace, short[x] * short[:x].conj()))
        ghosts = np.maximum(ghosts, pairs.max(axis=0))
    return with_both_orders(ghosts) / interlace.size


def with_both_orders(cross: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the larger of |θ_xy(p)| and |θ_yx(p)|, which is |θ_xy(−p)|, at each delay."""
    larger: NDArray[np.float64] = np.maximum(cross, np.roll(cross[::-1], 1))
    return larger


def leakage(sequence_set: SequenceSet, *, delay: float = 0.0, offset: float = 0.0) -> float:
    """Return the largest correlation where the zone promises none, as a fraction of the peak.

    One sequence of each pair arrives `delay` chips off the grid of whole chips, and with a
    carrier `offset` in subcarriers. Off the grid only crosscorrelations count, since the peak of
    any band-limited signal has skirts.
    """
    _checks.instance("sequence_set", sequence_set, SequenceSet, "SequenceSet(interlace)")
    delay, offset = _checks.real("delay", delay, -1, 1), _checks.real("offset", offset)
    check_analysable(sequence_set.interlace)
    interlace, subcarriers = sequence_set.interlace, sequence_set.interlace.subcarriers
    length, subbands = interlace.length, interlace.subbands
    lags = np.arange(-subbands, subbands + 1)
    lags = lags[np.abs(lags + delay) <= subbands - 1]
    lag_phases = np.exp(-2j * np.pi * np.outer(lags, interlace.offsets) / length)
    shift = delay_phases(length, delay)
    worst = 0.0
    for x, spectrum in enumerate(sequence_set.spectra):
        received = detuned(spectrum * shift, offset)
        despread = (received[subcarriers] * sequence_set.long.conj()).reshape(subbands, -1)
        # (18): the sum over the subbands is a DFT, and the sum over the offsets undoes `short`.
        per_offset = np.fft.fft(despread, axis=0)[lags % subbands] * lag_phases
        correlations = np.abs(per_offset @ sequence_set.short.conj().T)
        correlations[slice(None) if delay % 1 else lags == -delay, x] = 0
        worst = max(worst, correlations.max(initial=0))
    return float(worst / sequence_set.energy)


def near_correlations(
    sequence_set: SequenceSet | ToneSet, reach: float
) -> tuple[NDArray[np.float64], ...]:
    """Return fractional delays within ±`reach` chips, |θ_00| there, and the largest |θ_0y|."""
    spectra, last = sequence_set.spectra, int(reach * OVERSAMPLING)
    steps = np.arange(-last, last + 1)
    products = spectra[0] * spectra.conj() / sequence_set.energy
    curves = np.abs([np.fft.fft(row, OVERSAMPLING * row.size)[steps] for row in products])  # (7)
    return steps / OVERSAMPLING, curves[0], curves[1:].max(axis=0, initial=0)


def ambiguity(sequence_set: SequenceSet | ToneSet, x: int, offset: float) -> NDArray[np.float64]:
    """Return the largest |θ_xy| at each delay, with x at a carrier `offset` in subcarriers.

    That is one row of the delay–Doppler map, in fractions of the peak.
    """
    spectra = sequence_set.spectra
    products = detuned(spectra[x], offset) * spectra.conj() / sequence_set.energy
    row: NDArray[np.float64] = np.abs(np.fft.fft(products)).max(axis=0)
    return row


def delay_phases(length: int, delay: float) -> NDArray[np.complex128]:
    """Return the factors that delay a spectrum of this `length` by `delay` chips."""
    phases: NDArray[np.complex128] = np.exp(-2j * np.pi * delay * np.arange(length) / length)
    return phases


def detuned(spectrum: NDArray[np.complex128], offset: float) -> NDArray[np.complex128]:
    """Return the spectrum at a carrier `offset` in subcarriers."""
    rotation = np.exp(2j * np.pi * offset * np.arange(spectrum.size) / spectrum.size)
    return np.fft.fft(np.fft.ifft(spectrum) * rotation)
