"""What a set's correlations hold besides the peak: ghosts outside the zone, leakage within it."""

import numpy as np
from numpy.typing import NDArray

from ..interlace import Interlace
from ..sets import SequenceSet
from .correlation import ghost_sums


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
    ghosts = np.maximum(ghosts, np.roll(ghosts[::-1], 1))
    return ghosts / interlace.size


def leakage(sequence_set: SequenceSet, *, delay: float = 0.0, offset: float = 0.0) -> float:
    """Return the largest correlation where the zone promises none, as a fraction of the peak.

    One sequence of each pair arrives `delay` chips off the grid of whole chips, and with a
    carrier `offset` in subcarriers. Off the grid only crosscorrelations count, since the peak of
    any band-limited signal has skirts.
    """
    interlace, subcarriers = sequence_set.interlace, sequence_set.interlace.subcarriers
    length, subbands = interlace.length, interlace.subbands
    lags = np.arange(-subbands, subbands + 1)
    lags = lags[np.abs(lags + delay) <= subbands - 1]
    lag_phases = np.exp(-2j * np.pi * np.outer(lags, interlace.offsets) / length)
    shift = np.exp(-2j * np.pi * delay * np.arange(length) / length)
    rotation = np.exp(2j * np.pi * offset * np.arange(length) / length)
    worst = 0.0
    for x, spectrum in enumerate(sequence_set.spectra):
        received = np.fft.fft(np.fft.ifft(spectrum * shift) * rotation)
        despread = (received[subcarriers] * sequence_set.long.conj()).reshape(subbands, -1)
        # (18): the sum over the subbands is a DFT, and the sum over the offsets undoes `short`.
        per_offset = np.fft.fft(despread, axis=0)[lags % subbands] * lag_phases
        correlations = np.abs(per_offset @ sequence_set.short.conj().T)
        correlations[slice(None) if delay else lags == 0, x] = 0
        worst = max(worst, correlations.max(initial=0))
    return float(worst / subcarriers.size)


def ambiguity(
    sequence_set: SequenceSet, x: int, offsets: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Return the delay–Doppler map of sequence `x`: `offsets` (in subcarriers) × N delays.

    Each value is the largest response among all the set's correlators, as a fraction of the peak.
    """
    spectra, length = sequence_set.spectra, sequence_set.interlace.length
    sequence, templates = np.fft.ifft(spectra[x]), spectra.conj() / sequence_set.long.size
    rows = []
    for offset in offsets:
        received = np.fft.fft(sequence * np.exp(2j * np.pi * offset * np.arange(length) / length))
        rows.append(np.abs(np.fft.fft(received * templates)).max(axis=0))
    return np.array(rows, dtype=np.float64)
