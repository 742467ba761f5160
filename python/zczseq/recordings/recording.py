# SPDX-License-Identifier: GPL-3.0-or-later
"""An open recording, whatever its format, and the one loop that reads samples."""

import bisect
import contextlib
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._lists import Preambles
from . import plausibility
from .datatypes import Datatype
from .lengths import truncation, warn_of_surplus, whole_samples
from .sources import Source, Stream

Samples = NDArray[np.complex64]
Chunk = tuple[int, Samples]  # the position of the first, and channels × samples

MAX_CHANNELS = 1024
_CHUNK_VALUES = 2**18
_PIPE_CHUNK_VALUES = 2**16  # smaller, so that a live stream is not kept waiting


@dataclass(frozen=True)
class Capture:
    """A stretch of samples that lie together in the file.

    Attributes:
        start: its first sample, counted from the file's first.
        first_byte: where that sample lies in the file.
        time: that sample's time as (whole seconds, fraction), if the file gives it.
        frequency: the centre frequency, if the file gives it.
        unbroken_from: the first sample after the last gap or retune.
        lost: the samples known to be missing before `start`, over all gaps.
    """

    start: int = 0
    first_byte: int = 0
    time: tuple[int, float] | None = None
    frequency: float | None = None
    unbroken_from: int = 0
    lost: int = 0


@dataclass(frozen=True)
class Recording:
    """Complex samples in a file or a pipe. `open_recording` makes one.

    Attributes:
        name: what messages call it.
        length: the samples in each channel; None for a pipe.
        samp_rate: None if neither the file nor the caller gave it.
        preamble: the design, or the list of them, that the recording carries, if any.
        design_rate: the rate at which that design was played.
        max_cfo: the carrier offset, in Hz, up to which its bursts should be sought.
        meta_path: the SigMF meta file, unless there is none or it lies in an archive.
        as_antennas: whether the file says that its channels are one receiver's antennas.
    """

    name: str
    datatype: Datatype
    length: int | None
    channels: int = 1
    samp_rate: float | None = None
    captures: tuple[Capture, ...] = (Capture(),)
    preamble: Preambles | None = None
    design_rate: float | None = None
    max_cfo: float | None = None
    meta_path: Path | None = None
    as_antennas: bool = field(default=False, kw_only=True)
    _source: Source = field(kw_only=True, repr=False)
    # Whether each channel is stored whole, one after the other, and not interleaved.
    _planar: bool = field(default=False, kw_only=True, repr=False)

    def read(self, start: int = 0, count: int | None = None) -> Samples:
        """Return `count` samples from `start`, or all the rest; channels × samples if several."""
        empty = np.empty((self.channels, 0), np.complex64)
        samples = np.hstack([empty, *(chunk for _, chunk in self.chunks(start, count))])
        return samples[0] if self.channels == 1 else samples

    def chunks(self, start: int = 0, count: int | None = None) -> Iterator[Chunk]:
        """Yield (position, channels × samples) in pieces, each within one capture."""
        start = _checks.integer("start", start, low=0)
        stop = math.inf if count is None else start + _checks.integer("count", count, low=0)
        ends = [capture.start for capture in self.captures[1:]]
        ends.append(2**62 if self.length is None else self.length)
        checked = False
        with named_errors(self.name), self._source.open() as stream:
            for capture, end in zip(self.captures, ends, strict=True):
                span = range(max(start, capture.start), int(min(stop, end)))
                for position, data in self._pieces(stream, capture, span):
                    checked = checked or plausibility.check(data, self.datatype, self.name)
                    samples = self.datatype.decode(data)
                    order: Literal["C", "F"] = "C" if self._planar else "F"
                    yield position, samples.reshape(self.channels, -1, order=order)
            if self._source.size is None and self.length is not None and stop >= self.length:
                self._check_pipe_has_ended(stream, self.length)

    def capture_at(self, position: float) -> Capture:
        """Return the capture that holds `position`."""
        after = bisect.bisect_right(self.captures, position, key=lambda capture: capture.start)
        return self.captures[max(after - 1, 0)]

    @property
    def _frame_bytes(self) -> int:
        return self.channels * self.datatype.sample_bytes

    def _pieces(self, stream: Stream, capture: Capture, span: range) -> Iterator[tuple[int, bytes]]:
        planes = self.channels if self._planar else 1
        stride = self._frame_bytes // planes
        step = (_PIPE_CHUNK_VALUES if self._source.size is None else _CHUNK_VALUES) // self.channels
        for position in span[::step]:
            wanted = min(step, span.stop - position)
            parts = []
            for plane in range(planes):
                skipped = plane * (self.length or 0) + position - capture.start
                stream.seek(capture.first_byte + skipped * stride)
                parts.append(stream.read(wanted * stride))
            data = b"".join(parts)
            if len(data) < wanted * self._frame_bytes and self.length is not None:
                self._report_early_end(position * stride + len(data))
            count = whole_samples(self.name, len(data), self._frame_bytes)
            if count:
                yield position, data[: count * self._frame_bytes]
            if count < wanted:
                return

    def _check_pipe_has_ended(self, stream: Stream, length: int) -> None:
        stated = length * self._frame_bytes
        stream.seek(self.captures[0].first_byte + stated)
        if stream.read(1):
            warn_of_surplus(self.name, stated)

    def _report_early_end(self, stored: int) -> None:
        """A pipe's size shows only at its end, and a file can shrink while it is open."""
        if self._planar:  # the channels would be out of step
            raise ValueError("the file has shrunk since it was opened")
        stated = (self.length or 0) * self._frame_bytes
        warnings.warn(f"{self.name}: {truncation(stored, stated)}", stacklevel=2)


@contextlib.contextmanager
def named_errors(name: str) -> Iterator[None]:
    """Put the file's name before the message of any ValueError."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
