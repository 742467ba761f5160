# SPDX-License-Identifier: GPL-3.0-or-later
"""Resampling a stream of chunks, each channels × samples.

SciPy's resamplers take one whole array, and keep no state from one chunk to the next.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .._naming import argument
from .recording import Samples

_MAX_DECIMATION, _MAX_INTERPOLATION = 10_000, 64

_MAX_TERM = 2**16  # of the ratio; one stage's blocks are a few times as long
_STAGE = Fraction(1, 16)  # greater decimations go in steps, which keeps the blocks short

# The filter's edge is a Gaussian step. It passes 97 % of the narrower band, stops 90 dB down at
# that band's edge, and its response is below −120 dB after _REACH samples of the lower rate.
_EDGE, _EDGE_WIDTH, _REACH = 0.492, 0.002, 320


def resampling_ratio(from_rate: float, to_rate: float) -> Fraction:
    """Return the ratio that `resampled` will use: exact for usual rates, else within 16 ppm."""
    exact = Fraction(to_rate) / Fraction(from_rate)
    if not Fraction(1, _MAX_DECIMATION) <= exact <= _MAX_INTERPOLATION:
        raise ValueError(
            f"cannot resample from {from_rate:.10g} to {to_rate:.10g} samples a second: the limits "
            f"are {_MAX_DECIMATION} times down and {_MAX_INTERPOLATION} times up; "
            f"check {argument('samp_rate')} and {argument('design_rate')}"
        )
    steps, rest = _stages(exact)
    nearest = (
        rest.limit_denominator(_MAX_TERM)
        if rest < 1
        else 1 / (1 / rest).limit_denominator(_MAX_TERM)
    )
    return _STAGE**steps * nearest


def resampled(chunks: Iterable[Samples], ratio: Fraction) -> Iterable[Samples]:
    """Resample without delay: output sample m lies at input position m / `ratio`."""
    steps, rest = _stages(ratio)
    for stage in [_STAGE] * steps + [rest] * (rest != 1):
        chunks = _OverlapSave(stage).run(chunks)
    return chunks


def _stages(ratio: Fraction) -> tuple[int, Fraction]:
    steps = 0
    while ratio < _STAGE / 2:
        steps, ratio = steps + 1, ratio / _STAGE
    return steps, ratio


class _OverlapSave:
    """Resamples blocks by cutting or padding their spectra, and drops each block's margins."""

    def __init__(self, ratio: Fraction) -> None:
        from scipy.special import erfc

        self._ratio = ratio
        # Margins and blocks hold whole periods of the ratio, so that the two grids stay in step.
        narrow = min(ratio.numerator, ratio.denominator)
        periods = math.ceil(_REACH / narrow)
        # The margins take at most an eighth of a block, or a quarter where a period is long.
        block_periods = 1 << math.ceil(math.log2(periods * (16 if periods > 1 else 8)))
        self._margin = periods * ratio.denominator
        self._block = block_periods * ratio.denominator
        kept = block_periods * narrow
        self._bins = np.arange(-(kept // 2), kept // 2)
        edge = (np.abs(self._bins) / kept - _EDGE) / (math.sqrt(2) * _EDGE_WIDTH)
        self._response = (erfc(edge) / 2).astype(np.float32)

    def run(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        hop = self._block - 2 * self._margin
        held: list[Samples] = []
        for chunk in chunks:
            held = held or [np.zeros((len(chunk), self._margin), np.complex64)]
            held.append(chunk)
            if sum(part.shape[1] for part in held) >= self._block:
                samples = np.hstack(held)
                blocks = (samples.shape[1] - 2 * self._margin) // hop
                yield self._convert(samples, blocks)
                held = [samples[:, blocks * hop :]]
        if held and (left := sum(part.shape[1] for part in held) - self._margin):
            padded = np.pad(np.hstack(held), ((0, 0), (0, self._block)))
            yield self._convert(padded, math.ceil(left / hop))[:, : math.ceil(left * self._ratio)]

    def _convert(self, samples: Samples, blocks: int) -> Samples:
        from scipy import fft

        hop = self._block - 2 * self._margin
        # An FFT would spread a NaN over its block; take it out, and mark its place afterwards.
        bad = ~np.isfinite(samples)
        if bad.any():
            samples = np.where(bad, np.complex64(0), samples)
        windows = np.lib.stride_tricks.sliding_window_view(samples, self._block, axis=1)
        spectra = fft.fft(windows[:, : blocks * hop : hop], norm="forward")
        new = np.zeros((*spectra.shape[:2], int(self._block * self._ratio)), np.complex64)
        new[..., self._bins] = spectra[..., self._bins] * self._response
        margin = int(self._margin * self._ratio)
        result: NDArray[np.complex64] = fft.ifft(new, norm="forward")[..., margin:-margin]
        result = result.reshape(len(samples), -1)
        if bad.any():
            rows, columns = np.nonzero(bad[:, self._margin : self._margin + blocks * hop])
            result[rows, columns * self._ratio.numerator // self._ratio.denominator] = np.nan
        return result
