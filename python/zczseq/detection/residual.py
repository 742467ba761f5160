# SPDX-License-Identifier: GPL-3.0-or-later
"""The recent samples of a stream, less the bursts that have been found in them."""

import contextlib
from collections.abc import Iterator

import numpy as np

from .template import Samples

MISSING = np.complex64(np.nan)


class Residual:
    """Antennas × samples, addressed by position in the stream. NaN marks a missing sample."""

    def __init__(self, samples: Samples, begin: int, whole: "Residual | None" = None) -> None:
        self._whole = whole  # of which this is an excerpt
        self.reads = 0  # the reads of it and of its excerpts, as a measure of the work done
        self._store = samples
        self._origin = begin  # the position of the store's first column
        self.begin = begin
        self.end = begin + samples.shape[1]

    @classmethod
    def empty(cls, antennas: int, position: int = 0) -> "Residual":
        """Return one without samples, whose first will lie at `position`."""
        return cls(np.empty((antennas, 0), dtype=np.complex64), position)

    @property
    def store(self) -> tuple[Samples, int]:
        """The array that holds the samples, and the position of its first column."""
        return self._store, self._origin

    def append(self, samples: Samples) -> None:
        """Add samples at the end."""
        count = samples.shape[-1]
        if self.end + count > self._origin + self._store.shape[1]:
            # From an even position, the kernel's FFT can read its windows in place.
            origin = self.begin - self.begin % 2
            kept = self._store[:, max(origin - self._origin, 0) : self.end - self._origin]
            origin = self.end - kept.shape[1]
            needed = 2 * kept.shape[1] + count
            if needed > self._store.shape[1]:
                self._store = np.empty((kept.shape[0], needed), dtype=np.complex64)
            self._store[:, : kept.shape[1]] = kept
            self._origin = origin
        self.end += count
        self.read(self.end - count, self.end)[:] = samples

    def forget_before(self, position: int) -> None:
        """Let the samples before `position` go."""
        self.begin = min(max(self.begin, position), self.end)

    def read(self, begin: int, end: int) -> Samples:
        """Return the samples from `begin` up to `end`; those that are not held read as missing."""
        (self._whole or self).reads += 1
        if self.begin <= begin <= end <= self.end:
            return self._store[:, begin - self._origin : end - self._origin]
        padded = np.full((self._store.shape[0], end - begin), MISSING)
        held, part = self._overlap(begin, end)
        padded[:, part] = held
        return padded

    def held(self, begin: int, end: int) -> tuple[int, int]:
        """Return the part of that stretch which is held, or its first sample if none is."""
        first, last = max(begin, self.begin), min(end, self.end)
        return (first, last) if first < last else (begin, begin + 1)

    def excerpt(self, begin: int, end: int) -> "Residual":
        """Return a copy of the samples from `begin` up to `end`."""
        return Residual(self.read(begin, end).copy(), begin, self._whole or self)

    def subtract(self, position: int, model: Samples) -> None:
        """Take out `model`, whose first sample lies at `position`."""
        held, part = self._overlap(position, position + model.shape[1])
        held -= model[:, part]

    def restore(self, position: int, model: Samples) -> None:
        """Undo `subtract`."""
        held, part = self._overlap(position, position + model.shape[1])
        held += model[:, part]

    @contextlib.contextmanager
    def restored(self, position: int, model: Samples) -> Iterator[None]:
        """Undo `subtract` for the length of a `with` block."""
        held, part = self._overlap(position, position + model.shape[1])
        saved = held.copy()
        held += model[:, part]
        yield
        held[:] = saved

    def _overlap(self, begin: int, end: int) -> tuple[Samples, slice]:
        first = max(begin, self.begin)
        last = max(first, min(end, self.end))
        held = self._store[:, first - self._origin : last - self._origin]
        return held, slice(first - begin, last - begin)
