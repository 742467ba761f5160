# SPDX-License-Identifier: GPL-3.0-or-later
"""The parts of a recording that are worth a second look, kept in bounded memory."""

import numpy as np

from ..recording import Chunk, Samples

_OPENING_VALUES = 2**20


class Excerpts:
    """Keeps the first chunks, and those around the loudest `width` samples of channel `row`."""

    def __init__(self, row: int, width: int) -> None:
        self._row, self._width = row, width
        self._opening: list[Chunk] = []
        self._around: list[Chunk] = []
        self._previous: list[Chunk] = []
        self._loudest_power, self._loudest_at, self._loudest_end = 0.0, 0, -1

    def add(self, position: int, samples: Samples) -> None:
        """Take the next chunk."""
        chunk = position, samples
        if position * len(samples) < _OPENING_VALUES:
            self._opening.append(chunk)
        width = min(self._width, samples.shape[1])
        whole = np.ascontiguousarray(samples[self._row, : samples.shape[1] // width * width])
        values = whole.view(np.float32).reshape(-1, 2 * width)
        with np.errstate(over="ignore", invalid="ignore"):
            powers = np.nan_to_num(np.einsum("ij,ij->i", values, values), posinf=0) / self._width
        if powers.max() > self._loudest_power:
            self._around = [*self._previous, chunk]
            self._loudest_power = float(powers.max())
            self._loudest_at = position + int(powers.argmax()) * width
            self._loudest_end = position + samples.shape[1]
        elif position == self._loudest_end:
            self._around.append(chunk)
        self._previous = [chunk]

    @property
    def opening_len(self) -> int:
        """The samples that were kept from the start on."""
        return sum(samples.shape[1] for _, samples in self._opening)

    def runs(self) -> list[list[Chunk]]:
        """Return each excerpt as chunks that follow each other."""
        beyond = self._around and self._around[-1][0] >= self.opening_len
        return [self._opening, self._around] if beyond else [self._opening]

    def loudest(self) -> Chunk:
        """Return the loudest samples with their neighbours, so that a burst among them is whole."""
        chunks = self._around or self._opening[:1]
        samples = np.hstack([chunk for _, chunk in chunks])
        origin = chunks[0][0]
        begin = max(self._loudest_at - origin - self._width, 0)
        excerpt = samples[:, begin : self._loudest_at - origin + 2 * self._width]
        return origin + begin, np.nan_to_num(excerpt, posinf=0, neginf=0)
