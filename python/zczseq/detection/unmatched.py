"""Noticing a strong signal while a detector finds nothing, as when the sender has another design.

Such a signal need not touch the preamble's tones, so the receiver itself may never see it.
"""

import numpy as np
import scipy.fft

from ..waveform import Preamble
from .template import Samples

SENTENCE = (
    "a strong burst matched nothing, and none has been found yet; if it was yours, check that the "
    "sender has the same design and sample rate, and that max_cfo covers its offset"
)

# The power is taken over a quarter of a burst, from this many of its samples.
_SAMPLES_PER_POWER = 64
# A burst has this many times the power of the air before it and after it.
_STRONG = 4
# Bursts back to back show only by their tones. In noise, the top 3 % of the bins lie at 5 times the
# median, and a few spurs change nothing.
_TOP, _STRONG_TONES = 0.97, 30
_SAMPLES_PER_SPECTRUM = 2**20


class SignalWatch:
    """Looks at a small share of the samples, to keep up with the detector."""

    def __init__(self, preamble: Preamble) -> None:
        self.seen_at: int | None = None  # a position at or after the first strong signal
        self._step = max(1, preamble.burst_len // (4 * _SAMPLES_PER_POWER))
        self._length = max(preamble.fft_len, 1024)
        edges = (
            np.array([preamble.bins.min(), preamble.bins.max()]) * self._length / preamble.fft_len
        )
        self._band = np.arange(round(edges[0]), round(edges[1]) + 1) % self._length
        self._spare: Samples = np.empty(0, np.complex64)
        self._floor, self._peak, self._next_spectrum = np.inf, 0.0, 0

    def look(self, samples: Samples, position: int) -> None:
        """Take the samples from `position` on."""
        if self.seen_at is not None:
            return
        is_due = position >= self._next_spectrum and len(samples) >= self._length
        self._next_spectrum += _SAMPLES_PER_SPECTRUM * is_due
        with np.errstate(all="ignore"):
            if self._has_burst(samples) or (is_due and self._has_tones(samples)):
                self.seen_at = position + len(samples)

    def _has_burst(self, samples: Samples) -> bool:
        picked = np.concatenate([self._spare, samples[:: self._step]])
        whole = len(picked) // _SAMPLES_PER_POWER * _SAMPLES_PER_POWER
        self._spare = picked[whole:]
        parts = picked[:whole].view(np.float32).reshape(-1, 2 * _SAMPLES_PER_POWER)
        powers = np.einsum("ij,ij->i", parts, parts)
        powers = powers[np.isfinite(powers)]
        floors = np.minimum.accumulate(np.append(self._floor, powers))
        # Two powers in a row, so that an impulse is no burst.
        held = np.minimum(powers, np.append(powers[1:], 0))
        peaks = np.maximum.accumulate(np.append(self._peak, held * (held > _STRONG * floors[1:])))
        self._floor, self._peak = floors[-1], peaks[-1]
        return bool(np.any(_STRONG * powers < peaks[1:]))

    def _has_tones(self, samples: Samples) -> bool:
        spectrum = scipy.fft.fft(samples[: self._length] * np.blackman(self._length))
        powers = np.abs(spectrum) ** 2
        median, top = np.quantile(powers[self._band], [0.5, _TOP])
        # Without noise, a lone tone's skirt would pass.
        return bool(top > _STRONG_TONES * median + 1e-5 * powers.max())
