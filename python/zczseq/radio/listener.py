# SPDX-License-Identifier: GPL-3.0-or-later
"""Handing received samples to the detector, the level meter and the recording."""

import dataclasses
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from .._times import join_time, split_time
from ..detection import Detection, SlotTracker, StreamDetector
from ..detection.feed import Feed
from .meter import Meter
from .receiver import Piece

if TYPE_CHECKING:
    from ..recordings import SigmfWriter


def device_time(detection: Detection) -> Fraction:
    """Return the device time of a detection in a radio's stream."""
    assert detection.time is not None  # every port stamps the very first sample
    return join_time(detection.time)


class Listener:
    """Detects, measures and records. `delay`, in seconds, is taken off each detection's time."""

    def __init__(
        self,
        detector: StreamDetector | SlotTracker,
        recording: "SigmfWriter | None" = None,
        delay: float = 0.0,
    ) -> None:
        self.detector, self.meter = detector, Meter()
        self.feed, self._recording = Feed(detector), recording
        self._delay = Fraction(delay)

    def keep(self, piece: Piece) -> None:
        """Measure and record the samples. This may be done in another thread than the search."""
        if piece.length:
            self.meter.add(piece.samples)
            self._record(piece)

    def search(self, piece: Piece) -> list[Detection]:
        """Return the detections that these samples complete, without keeping them."""
        return self._corrected(self.feed.stamp(piece.stamp) + self.feed.search(piece.samples))

    def skip(self, count: int, stamp: tuple[int, float] | None) -> list[Detection]:
        """Pass over a piece of `count` samples, and return the detections before it."""
        return self._corrected([*self.feed.stamp(stamp), *self.detector.skip(count)])

    def finish(self) -> list[Detection]:
        """Return the detections in the last samples."""
        return self._corrected(self.feed.finish())

    def take_status(self) -> str:
        """Return the level since the last call, the best score or the lock, and the troubles."""
        if isinstance(detector := self.detector, SlotTracker):
            search = detector.status()
        else:
            search = f"best score {detector.take_best_score():.2f} (needs {detector.threshold:.2f})"
        return f"{self.meter.take_level():.1f} dBFS, {search}, {self.troubles()}"

    def troubles(self) -> str:
        """Return the clipping and the overflows so far."""
        gaps, lost = self.detector.gaps, self.detector.lost_samples
        overflows = f"{gaps} ({lost:,} samples lost)" if gaps else "0"
        return f"clipped: {self.meter.clipped:,}, overflows: {overflows}"

    def _record(self, piece: Piece) -> None:
        if self._recording is not None:
            if piece.stamp is not None:
                self._recording.capture(time=piece.stamp)
            self._recording.write(piece.samples)

    def _corrected(self, found: Sequence[Detection]) -> list[Detection]:
        if not self._delay:
            return list(found)
        return [
            dataclasses.replace(d, time=split_time(device_time(d) - self._delay)) for d in found
        ]
