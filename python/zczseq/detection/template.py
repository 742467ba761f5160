"""A preamble in the forms that the detectors need, worked out once."""

import functools
import math

import numpy as np
import scipy.fft
import scipy.special
from numpy.typing import NDArray

from .. import _kernel
from ..waveform import Preamble

Samples = NDArray[np.complex64]

# The kernel interpolates between this many points per sample.
PHASES = 8
# How far a burst is taken to ring beyond its ends when it starts between two samples.
_RINGING_SAMPLES = 32
# A carrier offset of 1.4 subcarriers leaves this share of the peak: the first sidelobe of a sinc.
_FIRST_SIDELOBE = 0.22
_HIGH_GHOST, _FULL_GHOST = 0.9, 0.999


class Template:
    """A preamble as a receiver meets it: a burst of finite length, at any fractional delay.

    A fit's window, in samples. An echo may begin up to `spread` from the strongest path, and is
    told from it beyond about `resolution`, the width of a peak.

        | margin | prefix | symbol × repeats | margin |
                 |<-------- length -------->|
    """

    def __init__(self, preamble: Preamble) -> None:
        self.preamble = preamble
        self.length = preamble.burst_len
        fft_len = preamble.fft_len
        # A band that was placed across the edge of the spectrum comes out on both sides of DC.
        self.bins = (preamble.bins + fft_len // 2) % fft_len - fft_len // 2
        self.used = self.bins.size
        self.bandwidth = int(np.ptp(self.bins)) + 1
        # In samples: the width of a correlation peak, and the reach of one burst's echoes.
        self.resolution = fft_len / self.bandwidth
        zone = (preamble.interlace.subbands - 1) * preamble.chip_len
        self.spread = max(preamble.cp_len, zone) + preamble.chip_len / 2
        # A fit's window extends this far beyond the burst, and a fine waveform starts this early.
        self.margin = _RINGING_SAMPLES + 2 * math.ceil(self.resolution)
        # In radians per sample: the subcarrier spacing, and the width of a peak in offset.
        self.subcarrier = 2 * math.pi / fft_len
        self.cfo_resolution = self.subcarrier / preamble.repeats
        self.dft = _kernel.SymbolDft(fft_len, self.bins.tolist())
        self._fine: dict[int, Samples] = {}
        self._modulation = preamble.sequence_set.modulation.astype(np.complex64)
        self._profile = _kernel.DelayProfile(fft_len, self.bins.tolist())

    def fine_waveform(self, index: int) -> Samples:
        """Return phases × samples: element [p, n] is the burst at n − margin + p / phases."""
        if index not in self._fine:
            self._fine[index] = np.ascontiguousarray(self._interpolate(index), dtype=np.complex64)
        return self._fine[index]

    def delays_of(self, bins: Samples, index: int, floor: float) -> list[float]:
        """Return the cyclic delays at which |Σ bins · c_n*|² is above `floor`, strongest first."""
        return [delay for _, delay in self._profile.above(bins, self._modulation[index], floor)]

    @functools.cached_property
    def periodic_ghost(self) -> float:
        """The largest correlation apart from the peak, (20) and (21), as a share of it."""
        interlace, short = self.preamble.interlace, self.preamble.sequence_set.short
        # Ghosts lie at multiples of t chips. With few subbands they are wide, so look between too.
        steps = 4 if interlace.subbands < 4 else 1
        periods = np.arange(steps * interlace.subband_size) / steps
        envelope = np.abs(scipy.special.diric(2 * np.pi * periods, interlace.subbands))
        delays = np.minimum(periods, interlace.subband_size - periods) * interlace.subbands
        in_peak = delays * self.preamble.chip_len < self.resolution
        products = np.zeros((interlace.size, periods.size), dtype=np.complex64)
        worst = 0.0
        for index, row in enumerate(short):
            products[:, interlace.offsets] = short * row.conj()
            correlations = np.abs(scipy.fft.fft(products)) * envelope
            correlations[index, in_peak] = 0
            worst = max(worst, correlations.max())
        return float(worst) / interlace.size

    @property
    def has_high_ghosts(self) -> bool:
        """Whether an echo can tip the balance between a burst and one of its ghosts."""
        return self.periodic_ghost >= _HIGH_GHOST

    @property
    def has_lookalikes(self) -> bool:
        """Whether only their two ends tell some bursts apart."""
        return self.periodic_ghost >= _FULL_GHOST

    @functools.cached_property
    def offset_ghost(self) -> float:
        """A bound on the correlation at a wrong carrier offset, as a share of the peak."""
        used = np.zeros(2 * self.bandwidth)
        used[self.bins - self.bins.min()] = 1
        shared_tones = scipy.fft.irfft(np.abs(scipy.fft.rfft(used)) ** 2)
        # A shift by a whole subband, where the interlace meets itself, is left to the caller.
        shifts = slice(1, max(2, self.preamble.interlace.subband_size))
        return float(shared_tones[shifts].max(initial=0)) / self.used + _FIRST_SIDELOBE

    def _interpolate(self, index: int) -> NDArray[np.complex128]:
        kept = self.length + 2 * self.margin
        size = scipy.fft.next_fast_len(2 * kept)  # so that the ringing does not wrap round
        spectrum = scipy.fft.fft(self.preamble.waveform(index).astype(np.complex128), size)
        advances = np.arange(PHASES) / PHASES - self.margin
        turns = np.exp(2j * np.pi * np.outer(advances, scipy.fft.fftfreq(size)))
        fine: NDArray[np.complex128] = scipy.fft.ifft(spectrum * turns)[:, :kept]
        return fine


@functools.lru_cache(maxsize=32)
def template_of(preamble: Preamble) -> Template:
    """Return the template, shared between all detectors of this preamble."""
    return Template(preamble)
