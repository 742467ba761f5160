# SPDX-License-Identifier: GPL-3.0-or-later
"""Feeding a recording to a detector: shift, resample, and answer in the file's own samples."""

import dataclasses
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from ...detection import Detection, SlotDetection, SlotDetector, SlotTracker, StreamDetector
from ..formats.captures import time_at
from ..recording import Chunk, Recording, Samples
from ..resampling import resampled
from ..tuning import shifted

_Found = TypeVar("_Found", bound=Detection)


class _Stretch(NamedTuple):
    """Samples with no break among them, from the file's sample `first`, after `lost` lost ones."""

    first: int
    lost: int
    chunks: Iterable[Samples]


@dataclass(frozen=True)
class Feed:
    """The way from a recording's chunks to a detector, and of its detections back.

    Attributes:
        samp_rate: the file's rate, if it is known.
        ratio: the detector's samples for each of the file's.
        centre: where the preamble lies, in cycles per sample of the file.
        channels: those that the detector gets.
    """

    recording: Recording
    samp_rate: float | None
    ratio: Fraction
    centre: float
    swap_iq: bool
    channels: list[int]

    def free_running(
        self, chunks: Iterable[Chunk], detector: StreamDetector | SlotTracker
    ) -> Iterator[Detection]:
        """Yield what a detector finds that is given no timing."""
        rate = self.samp_rate or 1
        last, origin, lost = 0, 0.0, None
        for stretch in self._stretches(chunks):
            # Told the length of a gap, the detector reports a burst that spans it only once.
            if stretch.lost == lost:
                before = detector.flush()
            else:
                seconds, rest = divmod(stretch.first + stretch.lost, rate)
                before = detector.set_time(int(seconds), rest / rate)
            yield from self._in_file(before, origin, last)
            last, lost = stretch.first, stretch.lost
            origin = float(last - detector.position / self.ratio)
            for samples in stretch.chunks:
                yield from self._in_file(detector.process(samples), origin, last)
        yield from self._in_file(detector.flush(), origin, last)

    def slotted(
        self,
        chunks: Iterable[Chunk],
        detector_at: Callable[[float], SlotDetector],
        period: float,
        offset: float,
    ) -> Iterator[SlotDetection]:
        """Yield each slot's users. After a break, `detector_at` gets the way to the next slot."""
        for stretch in self._stretches(chunks):
            elapsed = stretch.first + stretch.lost - offset
            skipped = max(math.ceil(elapsed / period), 0)
            detector = detector_at(skipped * period - elapsed)
            for samples in itertools.chain(stretch.chunks, [None]):
                found = detector.flush() if samples is None else detector.process(samples)
                for one in self._in_file(found, stretch.first, stretch.first):
                    yield dataclasses.replace(one, slot=one.slot + skipped)

    def _stretches(self, chunks: Iterable[Chunk]) -> Iterator[_Stretch]:
        """Split the chunks at each break, and bring each part to the design's centre and rate."""
        capture_at = self.recording.capture_at
        for _, group in itertools.groupby(chunks, lambda chunk: capture_at(chunk[0]).unbroken_from):
            first, head = next(rest := iter(group))
            parts = itertools.chain([head], (samples for _, samples in rest))
            centred = shifted(map(self._picked, parts), -self.centre, first)
            yield _Stretch(first, capture_at(first).lost, resampled(centred, self.ratio))

    def _picked(self, samples: Samples) -> Samples:
        samples = samples[self.channels]
        if not self.swap_iq:
            return samples
        pairs = np.ascontiguousarray(samples).view(np.float32).reshape(len(samples), -1, 2)
        return np.ascontiguousarray(pairs[..., ::-1]).view(np.complex64)[..., 0]

    def _in_file(self, detections: Sequence[_Found], origin: float, first: int) -> Iterator[_Found]:
        """Restate the detections of the stretch that begins at `first` in the file's samples.

        `origin` is where in the file the detector's sample 0 would lie.
        """
        scale = float(1 / self.ratio)
        for found in detections:
            start = origin + found.start * scale
            capture = self.recording.capture_at(max(start, first))
            yield dataclasses.replace(
                found,
                start=start,
                paths=tuple((delay * scale, gain) for delay, gain in found.paths),
                time=time_at(capture, start, self.samp_rate),
            )
