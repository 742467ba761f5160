# SPDX-License-Identifier: GPL-3.0-or-later
"""A slot's delay profiles. A root's cyclic shifts share one transform there."""

import functools
import math

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..._kernel import NoiseShape
from ..acquisition import DelayProfile
from ..cancellation import Canceller
from ..fitting import Range
from ..template import Samples, Template

_POINTS_PER_CHIP = 2


def reach_of(template: Template) -> Range:
    """Return the starts at which a stranger is looked for."""
    return -template.spread, template.zone + template.spread


def profile_of(
    canceller: Canceller, noise: NoiseShape, template: Template, cfo: float
) -> DelayProfile:
    """Return the profile of the slot that the residual holds."""
    is_periodic = canceller.residual.begin >= template.zone + template.preamble.tail_len
    kind = _CyclicProfile if is_periodic and _shifts_of(template) else DelayProfile
    return kind(canceller, noise, template, cfo, reach_of(template))


class _CyclicProfile(DelayProfile):
    """Takes every burst to be periodic in the slot's samples, as those within the zone are."""

    def _measure(self) -> tuple[int, float, NDArray[np.float32]]:
        template, residual, preamble = (
            self.template,
            self._canceller.residual,
            self.template.preamble,
        )
        samples = residual.read(residual.begin, template.length - preamble.tail_len)
        bins = template.noise_estimator.bins(self._noise, samples, residual.begin, self.cfo)[0]
        first = math.floor(self.starts[0] - template.resolution)

        points = _POINTS_PER_CHIP * preamble.sequence_set.length
        roots = _despreaders(template, first + preamble.cp_len - residual.begin)
        spectra = np.zeros((len(bins), len(roots), points), dtype=np.complex64)
        spectra[..., template.bins - template.bins.min()] = bins[:, np.newaxis] * roots
        correlations = scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)
        powers = np.square(np.abs(correlations)).sum(axis=0) / template.used

        step = preamble.fft_len / points
        count = math.ceil((self.starts[1] + template.resolution - first) / step) + 1
        rows, lags = np.transpose(_shifts_of(template))
        cycles = np.tile(powers, 2 + count // points)
        return first, step, sliding_window_view(cycles, count, axis=1)[rows, lags]


@functools.lru_cache(maxsize=128)
def _despreaders(template: Template, delay: int) -> Samples:
    """Return roots × L: the conjugate of each root, that many samples late."""
    roots = template.root_tones
    return np.asarray((roots * template.steering([delay])).conj(), dtype=np.complex64)


@functools.lru_cache(maxsize=128)
def _shifts_of(template: Template) -> list[tuple[int, int]]:
    """Return each sequence's root and lag in points, if there are shifts, and all on the grid."""
    points = _POINTS_PER_CHIP * template.preamble.sequence_set.length
    shifts = sorted(
        (sequence, number, delay * points)
        for number, root in enumerate(template.roots)
        for sequence, delay in zip(root.sequences, root.delays, strict=True)
    )
    if len(template.roots) == template.size or any(abs(s[2] - round(s[2])) > 0.01 for s in shifts):
        return []
    return [(number, round(lag)) for _, number, lag in shifts]
