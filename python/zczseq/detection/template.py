# SPDX-License-Identifier: GPL-3.0-or-later
"""A preamble in the forms that the receiver needs, worked out once."""

import functools
import math
from collections.abc import Sequence

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .. import _kernel
from ..sets import SequenceSet
from ..tone_set import Root, ToneSet
from ..waveform import Preamble
from .ghost_levels import HIGH_GHOST, GhostLevels, ghost_levels, high_ghost_delays
from .scan_formats import scan_formats
from .subspaces import Subspace, subspaces_of

Samples = NDArray[np.complex64]

# The kernel interpolates between this many points per sample.
_PHASES = 8
# How far a burst is taken to ring beyond its ends when it starts between two samples.
_RINGING_SAMPLES = 32
# A burst's spectrum spills this many subcarriers beyond its outer tones.
_SPILL = 3
# The whitening filter spans this many peak widths, so a notch costs some 4 % of the band.
_FILTER_WIDTHS = 24
# A stretch this many times above the usual power, and above the burst's own peaks, is a pulse.
_PULSE = 10
# From this share of a peak's amplitude, the ghosts of several senders can add up to a false peak.
_CROWD_GHOST = 1 / 3


class Template:
    """A preamble as a receiver meets it: a burst of finite length, at any fractional delay.

    A fit's window, in samples. An echo may begin up to `spread` from the strongest path, and is
    told from it beyond about `resolution`, the width of a peak.

        | margin | prefix | symbol × repeats | tail | margin |
                 |        |<---- body ------>|      |
                 |<----------- length ------------->|

    The `is_mirror` template describes the same bursts with I and Q swapped.
    """

    def __init__(self, preamble: Preamble, *, is_mirror: bool = False) -> None:
        self.preamble, self.is_mirror = preamble, is_mirror
        self.size, self.length, fft_len = preamble.size, preamble.burst_len, preamble.fft_len
        self.body = preamble.repeats * fft_len
        # A burst's power between its ends, over its mean.
        self.full_power = self.length / float(np.sum(preamble.window**2))
        # A band that was placed across the edge of the spectrum comes out on both sides of DC.
        self.bins = (preamble.bins + fft_len // 2) % fft_len - fft_len // 2
        sequences = preamble.sequence_set
        self.used = self.bins.size
        tones = sequences.modulation * math.sqrt(self.used / sequences.energy)
        self.tones = tones.astype(np.complex64)  # of mean power 1
        powers = np.abs(self.tones) ** 2
        self.is_flat = bool(np.ptp(powers) < 1e-3)
        self._spectrum = powers.mean(axis=0)
        if is_mirror:
            self.bins, self.tones = -self.bins, self.tones.conj()
        # The sequences need not all fill the band.
        self.resolution = fft_len / (max(int(np.ptp(self.bins[row > 0])) for row in powers) + 1)
        self.scan_formats = scan_formats(preamble)
        self.is_interlaced, chip = isinstance(sequences, SequenceSet), preamble.chip_len
        # Ghosts lie at multiples of a period: t chips, or the step between a root's cyclic shifts.
        self.period = fft_len / self.scan_formats[0].interlace.subband_size
        self.subbands, self.zone = self.scan_formats[0].interlace.subbands, preamble.zone
        if isinstance(sequences, ToneSet):
            apart = max(sequences.period * fft_len, chip)
            # A slot is searched half a chip beyond `zone`, and no delay may count for two users. So
            # this one can be a chip short of the preamble's.
            self.period, self.zone = min(self.period, apart), min(self.zone, apart - chip)
        self.chips = math.floor(self.zone / chip + 1e-6) + 1  # the taps of a user in a slot
        # Beyond half a symbol, an echo is the next period of a sequence that is looped.
        self.spread = min(max(preamble.guard_len, self.zone) + preamble.chip_len / 2, fft_len / 2)
        # A fit's window extends this far beyond the burst, and a fine waveform starts this early.
        self.margin = _RINGING_SAMPLES + 2 * math.ceil(self.resolution)
        self.order = min(round(_FILTER_WIDTHS * self.resolution), self.length // 8, 128)
        # In radians per sample: the subcarrier spacing, and the width of a peak in offset.
        self.subcarrier = 2 * math.pi / fft_len
        self.cfo_resolution = self.subcarrier / preamble.repeats
        self.frequencies = self.subcarrier * self.bins
        variances = (float(np.cov(self.frequencies, aweights=row, ddof=0)) for row in powers)
        self.rms_bandwidth = math.sqrt(max(*variances, self.subcarrier**2 / 12))
        self._fine: dict[int, Samples] = {}
        self._scanners: dict[int, list[_kernel.Scanner]] = {}
        self._banks: dict[tuple[int, int], _kernel.Bank] = {}

    @functools.cached_property
    def reach(self) -> int:
        """The samples that a burst spans with its echoes."""
        return math.ceil(self.length + self.spread) + 2 * self.margin

    @functools.cached_property
    def mirror(self) -> "Template":
        """The template of the same bursts with I and Q swapped."""
        return Template(self.preamble, is_mirror=True)

    @functools.cached_property
    def waveforms(self) -> Samples:
        """Sequences × samples: the bursts."""
        waveforms = np.array([self.preamble.waveform(index) for index in range(self.size)])
        return waveforms.conj() if self.is_mirror else waveforms

    def fine_waveform(self, index: int) -> Samples:
        """Return phases × samples: element [p, n] is the burst at n − margin + p / phases."""
        if index not in self._fine:
            kept = self.length + 2 * self.margin
            size = scipy.fft.next_fast_len(2 * kept)  # so that the ringing does not wrap round
            spectrum = scipy.fft.fft(self.waveforms[index].astype(np.complex128), size)
            advances = np.arange(_PHASES) / _PHASES - self.margin
            turns = np.exp(2j * np.pi * np.outer(advances, scipy.fft.fftfreq(size)))
            self._fine[index] = scipy.fft.ifft(spectrum * turns)[:, :kept].astype(np.complex64)
        return self._fine[index]

    @functools.cached_property
    def fine_waveforms(self) -> Samples:
        """The same for all sequences."""
        waveforms = np.array([self.fine_waveform(index) for index in range(self.size)])
        self._fine = dict(enumerate(waveforms))
        return waveforms

    def scanners(self, max_half_bins: int) -> list[_kernel.Scanner]:
        """Return the scan for each of `scan_formats`, at up to so many half peak widths' offset."""
        if max_half_bins not in self._scanners:
            preamble = self.preamble
            # A wide search has large tables, so only the last one is kept.
            self._scanners = {k: each for k, each in self._scanners.items() if k == 0}
            self._scanners[max_half_bins] = [
                _kernel.Scanner(
                    interlace.subband_size,
                    interlace.offsets,
                    long.tolist(),
                    short.ravel().tolist(),
                    preamble.fft_len,
                    preamble.cp_len,
                    preamble.repeats,
                    preamble.first_bin,
                    self.noise_estimator,
                    max_half_bins,
                    self.spread,
                    preamble.tail_len,
                )
                for interlace, long, short, *_ in self.scan_formats
            ]
        return self._scanners[max_half_bins]

    def paths(
        self, index: int, starts: Sequence[float], cfo: float, begin: int, end: int
    ) -> Samples:
        """Return starts × samples: bursts of unit gain, on the samples from `begin` up to `end`."""
        delays = [start - begin - self.margin for start in starts]
        return _kernel.draw_paths(self.fine_waveform(index), delays, cfo, end - begin)

    def bank(self, samples: int, oversampling: int) -> _kernel.Bank:
        """Return the matched filters for so many samples, with so many outputs to a peak."""
        length = _kernel.quick_fft_size(samples)
        if (length, oversampling) not in self._banks:
            per_subcarrier = length / self.preamble.fft_len
            low = max(math.floor((self.bins.min() - _SPILL) * per_subcarrier), -(length // 2))
            high = min(math.ceil((self.bins.max() + _SPILL) * per_subcarrier), length // 2)
            bursts = self.waveforms / (
                length * np.linalg.norm(self.waveforms, axis=1, keepdims=True)
            )
            filters = scipy.fft.fft(bursts, length)[:, np.arange(low, high)].conj()
            bank = _kernel.Bank(length, low, filters, self.length, oversampling)
            self._banks[length, oversampling] = bank
        return self._banks[length, oversampling]

    def zone_from(self, start: float) -> tuple[float, float]:
        """Return the first and the last start that a slot allows, if it begins at `start`."""
        half_chip = self.preamble.chip_len / 2
        return start - half_chip, start + self.zone + half_chip

    def steering(self, delays: NDArray[np.float64] | list[float]) -> NDArray[np.complex128]:
        """Return delays × L: what a path that is so many samples late does to each tone."""
        turns: NDArray[np.complex128] = np.exp(np.multiply.outer(delays, -1j * self.frequencies))
        return turns

    @functools.cached_property
    def noise_estimator(self) -> _kernel.NoiseEstimator:
        """What measures the noise under these bursts."""
        # A block needs enough independent samples to measure its power, and a burst enough blocks.
        block = min(max(round(8 * self.resolution), self.length // 64), self.length // 4 + 1)
        powers = np.abs(self.waveforms) ** 2
        blocks = powers[:, : self.length // block * block].reshape(self.size, -1, block).mean(2)
        usual = np.maximum(np.quantile(blocks, 2 / 3, axis=1), 1e-9)
        pulse = _PULSE * max(1.0, (blocks.max(axis=1) / usual).max() / 2)
        return _kernel.NoiseEstimator(
            self.preamble.fft_len, self.bins.tolist(), block, self.order, pulse
        )

    @functools.cached_property
    def subspaces(self) -> list[Subspace]:
        """One path, then ever wider channels up to the spread; then the same for a crowd."""
        if self.is_mirror:
            plain = template_of(self.preamble).subspaces
            return [each._replace(basis=each.basis.conj()) for each in plain]
        # Only where ghosts are high can those of several senders add up to more than a peak.
        has_crowds = self.is_interlaced or (
            not self._alike and self.ghost_of_another > _CROWD_GHOST
        )
        crowd_width = self.zone if has_crowds else 0.0
        return subspaces_of(self.tones, self.frequencies, self.resolution, self.spread, crowd_width)

    @functools.cached_property
    def ghost_delays(self) -> list[float]:
        """The nearest delays, either way, at which a burst has a high ghost of its own."""
        return high_ghost_delays(self.bins, self._spectrum, self.preamble.fft_len, self.spread)

    @functools.cached_property
    def near(self) -> float:
        """How far from a path another can be fitted while other senders are not yet cancelled.

        Within the zone they are orthogonal to it. A path beyond it would absorb their energy.
        """
        near = max(self.zone, 2 * self.resolution) + max(self.ghost_delays, default=0)
        return min(near, self.spread) if self.size > 1 else self.spread

    @property
    def periodic_ghost(self) -> float:
        """The largest correlation apart from the peak, as a share of it."""
        return max(self._ghost_levels.own, self._ghost_levels.other)

    @property
    def ghost_of_another(self) -> float:
        """The same between two sequences."""
        return self._ghost_levels.other

    @property
    def ghost_of_another_root(self) -> float:
        """The same between two that are not cyclic shifts of each other."""
        return self._ghost_levels.other_root

    @functools.cached_property
    def _ghost_levels(self) -> GhostLevels:
        return ghost_levels(self.preamble, self.resolution)

    @functools.cached_property
    def has_high_ghosts(self) -> bool:
        """Whether any ghost at the right offset is high, also one that is a whole symbol away."""
        a_symbol_away = 1 - self.preamble.fft_len / self.length
        return max(self.periodic_ghost, a_symbol_away) ** 2 > HIGH_GHOST

    @functools.cached_property
    def roots(self) -> list[Root]:
        """The sequences by their root. Those of the paper's sets count as one root each."""
        sequences = self.preamble.sequence_set
        if isinstance(sequences, SequenceSet):
            return [Root((index,), (0.0,)) for index in range(self.size)]
        if not self.is_mirror:
            return sequences.roots
        return [root._replace(ridge=root.ridge and -root.ridge) for root in sequences.roots]

    @property
    def root_tones(self) -> Samples:
        """Roots × L: the tones of each root's first sequence."""
        return self.tones[[root.sequences[0] for root in self.roots]]

    @functools.cached_property
    def is_all_ridges(self) -> bool:
        """Whether all roots are chirps, which correlate little with each other at any offset."""
        return all(root.ridge is not None for root in self.roots)

    def root_of(self, sequence: int) -> Root | None:
        """Return a sequence's root, if that has several shifts or a ridge."""
        return self._alike.get(sequence)

    @functools.cached_property
    def _alike(self) -> dict[int, Root]:
        roots = (root for root in self.roots if root.sequences[1:] or root.ridge is not None)
        return {sequence: root for root in roots for sequence in root.sequences}

    @property
    def has_lookalikes(self) -> bool:
        """Whether only their two ends tell some bursts apart."""
        return self.periodic_ghost >= 0.999


@functools.lru_cache(maxsize=128)
def template_of(preamble: Preamble) -> Template:
    """Return the template, shared between all detectors of this preamble."""
    return Template(preamble)
