# SPDX-License-Identifier: GPL-3.0-or-later
"""A train of bursts, made piece by piece, for a file."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ... import _checks
from ..._lists import Preambles, listed, longest_burst, numbered, sequences_of
from .. import tuning
from ..recording import Samples
from ..resampling import resampled, resampling_ratio

_CHUNK_LEN = 2**16
_NOISE_CREST = 4  # complex noise exceeds 4 times its RMS once in 10^7 samples


class BurstTrain:
    """`count` bursts that cycle through `indices`, one every `period` samples from `offset` on.

    `period` and `offset` count the preamble's samples, which pass at `design_rate`; the result is
    resampled to `samp_rate`. Each rate defaults to the preamble's own, or else to the other.
    `snr_db` adds white noise, and `cfo` moves the bursts. Bursts and noise stay within `peak`.

    With a list of preambles, `indices` count through the sequences of all. `sequences[index]` is
    what a detection then calls (`preamble`, `index`).
    """

    def __init__(
        self,
        preamble: Preambles,
        *,
        indices: Sequence[int] | None = None,
        count: int | None = None,
        period: int | None = None,
        offset: int = 0,
        peak: float = 0.7,
        snr_db: float | None = None,
        cfo: float = 0.0,
        samp_rate: float | None = None,
        design_rate: float | None = None,
        seed: int = 0,
    ) -> None:
        preambles = listed(preamble)
        self.preamble, self.sequences = preamble, sequences_of(preambles)
        self._numbered, self._longest = numbered(preambles), longest_burst(preambles)
        size = len(self.sequences)
        indices = range(size) if indices is None else indices
        self.indices = [_checks.integer("index", i, 0, size - 1) for i in indices]
        if not self.indices:
            raise ValueError("indices is empty; list at least one, such as [0]")
        self.count = _checks.integer("count", len(self.indices) if count is None else count, low=1)
        period = 2 * self._longest if period is None else period
        self.period = _checks.integer("period", period, low=self._longest)
        self.offset = _checks.integer("offset", offset, low=0)
        self.samp_rate, self.design_rate = tuning.settled_rates(preamble, samp_rate, design_rate)
        self._ratio = Fraction(1)
        if self.samp_rate and self.design_rate:
            self._ratio = resampling_ratio(self.design_rate, self.samp_rate)
        self._cycles = tuning.cycles_per_sample("cfo", cfo, self.samp_rate)
        tuning.check_in_band(preamble, 1 / self._ratio, self._cycles)
        self._seed = _checks.integer("seed", seed, low=0)
        self._noise = 0.0
        if snr_db is not None:  # it counts only the noise within the design's band
            snr = 10 ** (_checks.real("snr_db", snr_db, -200, 200) / 10)
            self._noise = math.sqrt(self._ratio / snr)
        # One scale for the whole set, so that all sequences have the same power.
        crest = max(float(np.abs(self._as_written(i)).max()) for i in range(size))
        self.peak = _checks.positive("peak", peak, "0.7")
        self._scale = self.peak / (crest + _NOISE_CREST * self._noise)

    @property
    def length(self) -> int:
        """The samples in all."""
        return math.ceil((self.offset + self.count * self.period) * self._ratio)

    @property
    def burst_len(self) -> int:
        """The samples in one burst, after resampling; of a list, in the longest."""
        return round(self._longest * self._ratio)

    def bursts(self) -> Iterator[tuple[float, int]]:
        """Yield each burst's start, after resampling, and its index."""
        for k in range(self.count):
            start = (self.offset + k * self.period) * self._ratio
            yield float(start), self.indices[k % len(self.indices)]

    def chunks(self) -> Iterator[Samples]:
        """Yield the samples."""
        random = np.random.default_rng(self._seed)
        for (chunk,) in tuning.shifted(resampled(self._clean(), self._ratio), self._cycles):
            if self._noise:
                noise = random.standard_normal(2 * len(chunk), np.float32).view(np.complex64)
                chunk = chunk + self._noise / math.sqrt(2) * noise
            yield self._scale * chunk

    def _burst_len_of(self, index: int) -> int:
        return round(self._numbered[index][0].burst_len * self._ratio)

    def _waveform(self, index: int) -> Samples:
        preamble, own = self._numbered[index]
        return preamble.waveform(own)[None]

    def _as_written(self, index: int) -> Samples:
        return np.hstack(list(resampled([self._waveform(index)], self._ratio)))

    def _clean(self) -> Iterator[Samples]:
        waveforms = {index: self._waveform(index) for index in self.indices}
        yield from _zeros(self.offset)
        for _, index in self.bursts():
            yield waveforms[index]
            yield from _zeros(self.period - waveforms[index].size)


def _zeros(count: int) -> Iterator[Samples]:
    for done in range(0, count, _CHUNK_LEN):
        yield np.zeros((1, min(_CHUNK_LEN, count - done)), np.complex64)
