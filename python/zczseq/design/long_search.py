# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing `long`, which sets the PAPR. The zone and the ghosts hold whatever its phases are."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.optimize import minimize

from ..analysis.correlation import ghost_sums
from ..analysis.envelope import OVERSAMPLING
from ..interlace import Interlace
from ..sequences import mcazac, zadoff_chu

_Sequence = NDArray[np.complex128]

# Each round refines the best few of the round before: (how many, iterations, sharpness of the
# soft maximum). A smooth maximum avoids poor local minima, and a sharp one converges on the peak.
_ROUNDS = ((24, 15, 2.0), (6, 40, 6.0), (2, 80, 20.0), (1, 150, 80.0))
_MAX_STARTS = 128  # sequences that enter the first round
_ROUGHNESS = 0.3  # radians, RMS, added to a start
# The samples that one search may transform. A large design gets fewer starts and iterations.
_WORK = 1.2e8
# With more samples than this in one evaluation, `_WORK` allows too few of them to gain anything.
_MAX_SAMPLES = 2**23


class LongSearch:
    """Searches for the `long` that gives the set's worst sequence the lowest oversampled PAPR."""

    def __init__(self, interlace: Interlace, short: _Sequence, rng: np.random.Generator) -> None:
        self._interlace, self._rng = interlace, rng
        self._rows = np.tile(_without_shifts(interlace, short), interlace.subbands)
        self._length = self._rows.shape[1]
        self._points = fft.next_fast_len(OVERSAMPLING * interlace.length)
        samples = len(self._rows) * self._points
        self._evaluations = int(_WORK / samples) if samples <= _MAX_SAMPLES else 0

    def best_zadoff_chu(self) -> _Sequence:
        """Return the Zadoff-Chu sequence (13) of the best root."""
        if not self._evaluations:
            return zadoff_chu(self._length)
        return min(itertools.islice(self._zadoff_chus(), self._evaluations), key=self._papr)

    def best_mcazac(self) -> _Sequence:
        """Return an MCAZAC sequence (39), so with 0 dB at the samples: μ and g drawn, η refined."""
        return self._refine_best(self._mcazacs(), self._interlace.size)

    def best_phases(self) -> _Sequence:
        """Return a sequence with every phase refined."""
        return self._refine_best(self._disturbed_zadoff_chus(), self._length)

    def _papr(self, long: _Sequence) -> float:
        """Return the worst oversampled PAPR, as a ratio."""
        return float(np.abs(self._envelopes(self._rows * long)).max() ** 2)

    def _zadoff_chus(self) -> Iterator[_Sequence]:
        length = self._length
        # Small roots of either sign first: they are the slow chirps, which tend to be best.
        roots = (sign * r for r in range(1, length // 2 + 2) for sign in (1, -1))
        return (zadoff_chu(length, root) for root in roots if math.gcd(root, length) == 1)

    def _disturbed_zadoff_chus(self) -> Iterator[_Sequence]:
        """Yield each root as it is, and then roughened: a symmetric start can be a saddle point."""
        for long in itertools.cycle(self._zadoff_chus()):
            yield long
            yield long * np.exp(1j * _ROUGHNESS * self._rng.standard_normal(long.size))

    def _mcazacs(self) -> Iterator[_Sequence]:
        size, rng = self._interlace.size, self._rng
        s = self._interlace.subbands // size
        yield mcazac(size, s)
        while True:
            eta = np.exp(2j * np.pi * rng.random(size))
            # One carrier for all l, in natural order, makes a chirp, whose samples join smoothly.
            chirp = mcazac(
                size, s, None, eta, np.tile(zadoff_chu(s, 1, rng.integers(s)), (size, 1))
            )
            yield from (chirp, chirp.conj())
            carriers = [zadoff_chu(s, rng.choice([1, -1]), q) for q in rng.integers(s, size=size)]
            yield mcazac(size, s, rng.permutation(size), eta, carriers)

    def _refine_best(self, starts: Iterable[_Sequence], period: int) -> _Sequence:
        """Multiply each start by the best phases of this `period`, and return the winner."""
        if not self._evaluations:
            return next(iter(starts))
        effort = min(1, self._evaluations / (_MAX_STARTS + sum(n * i for n, i, _ in _ROUNDS)))
        pool = list(itertools.islice(starts, math.ceil(effort * _MAX_STARTS)))
        for count, iterations, sharpness in _ROUNDS:
            kept = sorted(pool, key=self._papr)[: math.ceil(count * effort)]
            share = int(iterations * count * effort / len(kept))
            pool = [self._refine(long, period, share, sharpness) for long in kept]
        return min(pool, key=self._papr)

    def _refine(self, long: _Sequence, period: int, iterations: int, sharpness: float) -> _Sequence:
        if not iterations or period == 1:
            return long

        def turned(phases: NDArray[np.float64]) -> _Sequence:
            turns: _Sequence = np.exp(1j * phases)
            return (long.reshape(-1, period) * turns).ravel()

        def cost(phases: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
            peak, gradient = self._soft_peak(turned(phases), sharpness)
            return peak, gradient.reshape(-1, period).sum(axis=0)

        options = {"maxfun": iterations, "ftol": 1e-6}
        return turned(
            minimize(cost, np.zeros(period), jac=True, method="L-BFGS-B", options=options).x
        )

    def _soft_peak(self, long: _Sequence, sharpness: float) -> tuple[float, NDArray[np.float64]]:
        """Return the soft maximum of the power over all sequences, and its slope in each phase."""
        tones = self._rows * long
        envelopes = self._envelopes(tones)
        power = envelopes.real**2 + envelopes.imag**2
        peak = power.max()
        # The floor keeps the weights clear of subnormal numbers, which are slow.
        weights = np.exp(np.maximum(sharpness * (power - peak), -40))
        total = float(weights.sum())
        pull = fft.fft(weights * envelopes)[:, self._interlace.subcarriers]
        gradient = (tones.conj() * pull).imag.sum(axis=0) * (2 / total / math.sqrt(self._length))
        return float(peak) + math.log(total) / sharpness, gradient

    def _envelopes(self, tones: _Sequence) -> NDArray[np.complex64]:
        """Return the oversampled sequences, of mean power 1. SciPy keeps single precision."""
        spectra = np.zeros((len(tones), self._points), dtype=np.complex64)
        spectra[:, self._interlace.subcarriers] = tones / math.sqrt(self._length)
        envelopes: NDArray[np.complex64] = fft.ifft(spectra, norm="forward", overwrite_x=True)
        return envelopes


def _without_shifts(interlace: Interlace, short: _Sequence) -> _Sequence:
    """Drop each row whose sequence is a cyclic shift of an earlier one, and so has its PAPR."""
    kept = short[:1]
    for row in short[1:]:
        if np.abs(ghost_sums(interlace, row * kept.conj())).max() < (1 - 1e-9) * interlace.size:
            kept = np.vstack([kept, row])
    return kept
