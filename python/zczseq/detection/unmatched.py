# SPDX-License-Identifier: GPL-3.0-or-later
"""Noticing a strong signal while a detector finds nothing, as when the sender has another design.

Such a signal need not touch the preamble's tones, so the receiver itself may never see it.
"""

import numpy as np
import scipy.fft

from ..waveform import Preamble
from .template import Samples

SENTENCE = (
    "a strong burst matched nothing; if it was yours, check that the sender "
    "has the same design and sample rate, and that max_cfo covers its offset"
)

# The power is taken over a quarter of a burst, from this many of its samples.
_SAMPLES_PER_POWER = 64
# A burst has this many times the power of the air before it and after it.
_STRONG = 4
# After a detection, other signals may just be sharing the band. So this many must pass in a row.
_AFTER_A_MATCH = 32
# Bursts back to back show only by their tones, which stand out in each loud part of the band. In
# noise, a part's highest bin lies at some 7 times its median.
_PARTS, _FEWEST_PARTS, _STRONG_TONES = 16, 3, 30
_SAMPLES_PER_SPECTRUM = 2**20


class SignalWatch:
    """Looks at a small share of the samples, to keep up with the detector."""

    def __init__(self, preamble: Preamble) -> None:
        self._step = max(1, preamble.burst_len // (4 * _SAMPLES_PER_POWER))
        self._length = max(preamble.fft_len, 1024)
        edges = (
            np.array([preamble.bins.min(), preamble.bins.max()]) * self._length / preamble.fft_len
        )
        self._band = np.arange(round(edges[0]), round(edges[1]) + 1) % self._length
        self._found, self._next_spectrum = 0, 0
        self._restart()

    def _restart(self) -> None:
        self._seen_at: int | None = None
        self._spare: Samples = np.empty(0, np.complex64)
        self._floor, self._bursts, self._was_loud = np.inf, 0, np.zeros(2, bool)

    def seen_at(self, found: int) -> int | None:
        """Return a position after a strong signal, if one has passed since the last burst found."""
        return self._seen_at if found == self._found else None

    def look(self, samples: Samples, position: int, found: int) -> None:
        """Take the samples from `position` on. `found` counts the detector's bursts so far."""
        if found != self._found:
            self._found = found
            self._restart()
        elif self._seen_at is None:
            is_due = position >= self._next_spectrum and len(samples) >= self._length and not found
            self._next_spectrum += _SAMPLES_PER_SPECTRUM * is_due
            with np.errstate(all="ignore"):
                self._bursts += self._count_bursts(samples) + (is_due and self._has_tones(samples))
            if self._bursts >= (_AFTER_A_MATCH if found else 1):
                self._seen_at = position + len(samples)

    def _count_bursts(self, samples: Samples) -> int:
        picked = np.concatenate([self._spare, samples[:: self._step]])
        whole = len(picked) // _SAMPLES_PER_POWER * _SAMPLES_PER_POWER
        self._spare = picked[whole:]
        parts = picked[:whole].view(np.float32).reshape(-1, 2 * _SAMPLES_PER_POWER)
        powers = np.einsum("ij,ij->i", parts, parts)
        floors = np.fmin.accumulate(np.append(self._floor, powers))
        is_loud = np.append(self._was_loud, powers > _STRONG * floors[1:])
        self._floor, self._was_loud = floors[-1], is_loud[-2:]
        # It must last for two powers and then end, so that neither an impulse nor a step counts.
        return int(np.count_nonzero(is_loud[:-2] & is_loud[1:-1] & ~is_loud[2:]))

    def _has_tones(self, samples: Samples) -> bool:
        spectrum = scipy.fft.fft(samples[: self._length] * np.blackman(self._length))
        band = np.abs(spectrum[self._band]) ** 2
        if len(band) < _PARTS**2:
            return False
        parts = band[: len(band) // _PARTS * _PARTS].reshape(_PARTS, -1)
        loud = parts[parts.max(axis=1) > parts.max() / 10]
        has_tones = loud.max(axis=1) > _STRONG_TONES * np.median(loud, axis=1)
        return len(loud) >= _FEWEST_PARTS and bool(has_tones.all())
