"""The first stage: the kernel's scan, set up for a template and a range of carrier offsets."""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.special

from ... import _kernel
from ..residual import Residual
from ..template import Template

# The scan's offsets lie half a bin apart, so a burst is at most this many bins from one.
_OFFSET_MISS = 0.25
# What the half-sine window between two bins loses beyond that, in power.
_HALF_SINE_LOSS = 0.95
# How often the scan may pass over a burst that is just at its gate. Stronger ones are safe.
_PASSED_OVER = 0.05


class Hit(NamedTuple):
    """The best hypothesis in one window, on the scan's coarse grid."""

    energy: float
    window: int  # the position of the window's first sample
    sequence: int
    start: float
    cfo: float


class Scan:
    """Finds the windows in which a burst may reach the score `threshold`."""

    def __init__(self, template: Template, max_cfo: float, threshold: float) -> None:
        self.template, self.max_cfo = template, max_cfo
        max_bins = max_cfo / template.cfo_resolution
        half_bins = max(0, math.ceil(2 * (max_bins - _OFFSET_MISS)))
        self._scanner = _scanner(template, half_bins)
        self.window, self.hop = self._scanner.window, self._scanner.hop
        self.best_score = 0.0
        offset_loss = np.sinc(min(max_bins, _OFFSET_MISS)) ** 2
        if half_bins:
            offset_loss *= _HALF_SINE_LOSS
        self.gate = float(threshold * offset_loss * self._delay_loss())
        self._rest = _least_rest(template)

    def hits(
        self, residual: Residual, begin: int, end: int, min_energy: float = 0, threads: int = 1
    ) -> list[Hit]:
        """Scan the windows that start from `begin` up to `end`, for a hit per window and offset.

        Windows start at multiples of the hop, however the stream was cut into chunks.
        """
        first = -(-begin // self.hop) * self.hop
        last = (end - 1) // self.hop * self.hop
        if last < first:
            return []
        samples = residual.read(first, last + self.window)[0]
        found, best_score = self._scanner.scan(samples, self.gate, min_energy, self._rest, threads)
        self.best_score = max(self.best_score, best_score)
        hop, half_bin = self.hop, self.template.cfo_resolution / 2
        return [
            Hit(energy, first + n * hop, sequence, first + n * hop + start, half_bins * half_bin)
            for n, sequence, start, half_bins, energy, _ in found
        ]

    def _delay_loss(self) -> float:
        """Return the share of its score that a burst keeps at the worst place on the grid."""
        preamble = self.template.preamble
        step = preamble.chip_len * preamble.interlace.subbands / self._scanner.phases
        between_delays = np.exp(1j * self.template.subcarrier * preamble.bins * step / 2).mean()
        outside_window = max(0, self.hop - preamble.cp_len) / 2
        overlap = 1 - outside_window / self.window
        return float(abs(between_delays) * overlap) ** 2 * self.window / preamble.burst_len


def _least_rest(template: Template) -> float:
    """Return the share of the noise that the A − 1 other sequences at a delay nearly always get."""
    others, elsewhere = template.preamble.size - 1, template.used - template.preamble.size
    return (
        float(scipy.special.betaincinv(others, elsewhere, _PASSED_OVER))
        if others * elsewhere
        else 0.0
    )


@functools.lru_cache(maxsize=32)
def _scanner(template: Template, max_half_bins: int) -> _kernel.Scanner:
    preamble = template.preamble
    return _kernel.Scanner(
        preamble.interlace.subband_size,
        preamble.interlace.offsets,
        preamble.sequence_set.long.tolist(),
        preamble.sequence_set.short.ravel().tolist(),
        preamble.fft_len,
        preamble.cp_len,
        preamble.repeats,
        preamble.first_bin,
        max_half_bins,
    )
