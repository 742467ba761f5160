# SPDX-License-Identifier: GPL-3.0-or-later
"""The correlations of any tones and values. They have no closed form, so each pair is measured."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..tone_set import ToneSet
from .ghosts import delay_phases, detuned, with_both_orders

# Each pair of sequences takes an FFT of N points.
MAX_WORK = 2**28

_ROUNDING = 1e-6  # of a chip, or of a phase in radians


class Profiles(NamedTuple):
    """The largest magnitude at each whole-chip delay, as a fraction of the peak."""

    auto: NDArray[np.float64]  # with 0 in place of the peak
    cross: NDArray[np.float64]
    between_roots: NDArray[np.float64]  # of the pairs that are not cyclic shifts of each other


def check_measurable(tones: ToneSet) -> None:
    """Refuse a set whose pairs of sequences would take too long to examine."""
    if (work := tones.size**2 * tones.length) > MAX_WORK:
        raise ValueError(
            f"sequences² × the span of the tones is {work:,}, too large to analyse; "
            f"use {MAX_WORK:,} or less"
        )


def profiles(tones: ToneSet) -> Profiles:
    """Return the set's periodic correlations (6), by way of (7)."""
    spectra = tones.spectra
    root_of = np.empty(tones.size, dtype=int)
    for number, root in enumerate(tones.roots):
        root_of[list(root.sequences)] = number
    auto, cross, between_roots = np.zeros((3, tones.length))
    for x, spectrum in enumerate(spectra):
        rows = np.abs(scipy.fft.fft(spectrum * spectra[: x + 1].conj())) / tones.energy
        auto, pairs = np.maximum(auto, rows[x]), rows[:x]
        cross = np.maximum(cross, pairs.max(axis=0, initial=0))
        other_roots = pairs[root_of[:x] != root_of[x]]
        between_roots = np.maximum(between_roots, other_roots.max(axis=0, initial=0))
    auto[0] = 0
    return Profiles(auto, with_both_orders(cross), with_both_orders(between_roots))


def leakage(tones: ToneSet, *, delay: float = 0.0, offset: float = 0.0) -> float:
    """Return what `ghosts.leakage` does, over the whole chips that are less than the zone apart."""
    reach = max(math.floor(tones.zone * tones.length + _ROUNDING) - 1, 0)
    lags = np.arange(-reach - 1, reach + 2)
    lags = lags[np.abs(lags + delay) <= reach]
    spectra = tones.spectra
    shift = delay_phases(tones.length, delay)
    references, worst = spectra.conj(), 0.0
    for x, spectrum in enumerate(spectra):
        rows = scipy.fft.fft(detuned(spectrum * shift, offset) * references)
        correlations = np.abs(rows.take(lags, axis=1, mode="wrap"))
        correlations[x, slice(None) if delay % 1 else lags == -delay] = 0
        worst = max(worst, correlations.max(initial=0))
    return float(worst / tones.energy)


def repeats_itself(tones: ToneSet) -> bool:
    """Tell whether some sequence fills only a comb, so that it repeats within a symbol."""
    return any(tones.cycle(index) < 1 for index in range(tones.size))


def zadoff_chu_roots(tones: ToneSet) -> list[int]:
    """Return each root's u if all are Zadoff-Chu sequences in time, as a cell's are. Else none."""
    if tones.length < 3:
        return []
    chips = tones.sequences[[root.sequences[0] for root in tones.roots]]
    # The second difference of the phase is −2πu/N throughout.
    curvatures = chips[:, 2:] * chips[:, :-2] * chips[:, 1:-1].conj() ** 2
    roots = np.round(-np.angle(curvatures[:, :1]) * tones.length / math.tau) % tones.length
    expected = np.exp(-1j * math.tau * roots / tones.length)
    if not (roots.all() and np.allclose(curvatures, expected, rtol=0, atol=100 * _ROUNDING)):
        return []
    return [int(root) for root in roots[:, 0]]
