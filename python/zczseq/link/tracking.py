# SPDX-License-Identifier: GPL-3.0-or-later
"""What has drifted since the preamble, from a packet's pilots.

After the preamble's offset and timing are taken out, pilot k of the symbol at time t is

    Y = g(t) · H_k · exp(j δ t) · exp(−j 2π k ε t / fft_len) + noise

H is the preamble's frequency response, δ the error of its carrier offset, and ε the error of the
sample clock. The gain g is a random walk from 1, for phase noise and slow fading. Times are in
samples from the preamble's middle. Each estimate uses the whole packet, so none has to settle.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.typing import NDArray

from ..detection.peaks import parabola

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]

# Points of a search in each width of its peak. A parabola does the rest.
_OVERSAMPLING = 8
# The variances of the gain's step in one symbol that are tried, from steady to independent.
_STEP_VARIANCES = np.logspace(-8, 0, 9)
# No antenna counts as cleaner than this, so that a noiseless one has a finite weight.
_LEAST_NOISE = 1e-10
# The test for missing pilots assumes at most this SNR, so that interference does not trigger it.
# They count as missing from this log-likelihood ratio.
_MAX_ASSUMED_SNR, _MISSING_LLR = 2.0, 7.0


class Pilots(NamedTuple):
    """Antennas × symbols × pilots, as received and as the preamble predicts them."""

    received: Complex
    expected: Complex
    frequencies: Real  # symbols × pilots, in radians per sample
    times: Real  # of each symbol's middle

    def noise(self, gains: Complex | None = None) -> Real:
        """Return each antenna's noise power, given each symbol's gain or else fitting it."""
        count = self.received[0].size
        if gains is None:
            powers = np.sum(np.abs(self.expected) ** 2, axis=2)
            fitted = np.sum(self.received * self.expected.conj(), axis=2) / powers
            count -= len(self.times)
        errors = self.received - (fitted if gains is None else gains)[..., None] * self.expected
        floor = _LEAST_NOISE * np.mean(np.abs(self.expected) ** 2, axis=(1, 2))
        return np.asarray(np.sum(np.abs(errors) ** 2, axis=(1, 2)) / count + floor)

    def combined(self) -> tuple[Complex, Real]:
        """Return each pilot's correlation and each symbol's expected SNR, over all antennas."""
        weighted = self.expected.conj() / self.noise()[:, None, None]
        snrs = np.sum(weighted * self.expected, axis=(0, 2)).real
        return np.sum(weighted * self.received, axis=0), snrs

    def delayed(self, clock_error: float) -> "Pilots":
        """Return these pilots with a clock error taken out."""
        phases = clock_error * self.frequencies * self.times[:, None]
        return self._replace(received=self.received * np.exp(1j * phases))


def clock_error(pilots: Pilots, limit: float, resolution: float) -> float:
    """Return the likeliest ε within ±`limit`, whatever each symbol's gain.

    `resolution` is the width of a path's peak, in samples.
    """
    correlations, snrs = pilots.combined()
    steps = math.ceil(limit * pilots.times[-1] * _OVERSAMPLING / resolution)
    spacing, steps = limit / steps, steps + 1  # one more, for a parabola at the very limit
    turn = np.exp(1j * spacing * pilots.frequencies * pilots.times[:, None])
    correlations *= turn ** (-steps - 1) / np.sqrt(snrs)[:, None]
    likelihoods = np.empty(2 * steps + 1)
    for step in range(len(likelihoods)):
        correlations *= turn
        sums = correlations.sum(axis=1)
        likelihoods[step] = np.vdot(sums, sums).real
    return float((_peak(likelihoods) - steps) * spacing)


def cfo_error(pilots: Pilots, symbol_len: int) -> float:
    """Return the likeliest δ, in radians per sample, within half a turn for each symbol."""
    count = 2 * _OVERSAMPLING * len(pilots.times)
    spectrum = scipy.fft.fftshift(scipy.fft.fft(pilots.combined()[0].sum(axis=1), count))
    spacing = math.tau / count / symbol_len
    offsets = spacing * (np.arange(count) - count // 2)
    return spacing * (_peak((spectrum * np.exp(-1j * offsets * pilots.times[0])).real) - count // 2)


def gains(pilots: Pilots, tones: int) -> Complex:
    """Return g at each symbol, smoothed for the size of step that is likeliest."""
    correlations, snrs = pilots.combined()
    evidence = correlations.sum(axis=1) - snrs
    # The preamble has at least the energy of a whole symbol, which bounds the error of g(0) = 1.
    first_variance = correlations.shape[1] / (tones * snrs.mean())
    best, smoothed = -math.inf, np.zeros_like(evidence)
    for variance in _STEP_VARIANCES:
        stiffness = np.full(len(snrs), 1 / variance)
        stiffness[0] = 1 / (variance + first_variance)
        # The posterior precision of g − 1 is tridiagonal.
        bands = np.array([-stiffness, snrs + stiffness + np.append(stiffness[1:], 0)])
        factor = scipy.linalg.cholesky_banded(bands, check_finite=False)
        mean = scipy.linalg.cho_solve_banded((factor, False), evidence, check_finite=False)
        likelihood = np.vdot(evidence, mean).real + np.log(stiffness / factor[1] ** 2).sum()
        if likelihood > best:
            best, smoothed = likelihood, mean
    return np.asarray(1 + smoothed)


def have_ended(pilots: Pilots, snr: float) -> bool:
    """Whether the last symbols hold something else than pilots of about this SNR, at any level."""
    correlations, snrs = pilots.combined()
    energies = np.sum(np.abs(pilots.received) ** 2 / pilots.noise()[:, None, None], axis=(0, 2))
    shares = np.abs(correlations.sum(axis=1)) ** 2 / np.maximum(snrs * energies, 1e-300)
    count = correlations.shape[1]
    symbol_snr = count * min(snr / 2, _MAX_ASSUMED_SNR)
    # The likelihood of a share, with pilots over without. More antennas only make it surer.
    ratios = -math.log1p(symbol_snr) - count * len(pilots.received) * np.log1p(
        -shares * symbol_snr / (1 + symbol_snr)
    )
    return bool(np.cumsum(ratios[::-1]).min() < -_MISSING_LLR)


def _peak(values: Real) -> float:
    """Return the place of the maximum, between the points."""
    place = int(np.argmax(values))
    if not 0 < place < len(values) - 1:
        return place
    return place + parabola(*values[place - 1 : place + 2])[0]
