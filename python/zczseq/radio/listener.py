"""What becomes of received samples: detections, a level, a count of misses, a recording."""

import dataclasses
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._times import join_time, split_time
from ..detection import Detection, SlotTracker, StreamDetector
from ..detection.feed import Feed
from .receiver import Piece

if TYPE_CHECKING:
    from ..recordings import SigmfWriter

_FULL_SCALE = 0.99  # of I or Q; the radio's filters blur the converter's limit of 1


def device_time(detection: Detection) -> Fraction:
    """Return the device time of a detection in a radio's stream."""
    assert detection.time is not None  # every port stamps the very first sample
    return join_time(detection.time)


class Meter:
    """Measures the level since it was last taken, and counts clipped samples."""

    def __init__(self) -> None:
        self.clipped = 0
        self._energy, self._samples = 0.0, 0

    def add(self, samples: NDArray[np.complex64]) -> None:
        parts = samples.ravel().view(np.float32)
        self._energy += float(np.einsum("i,i", parts, parts))  # `dot` would wake BLAS's threads
        self._samples += samples.size
        if max(parts.max(), -parts.min()) >= _FULL_SCALE:
            at_limit = np.abs(parts) >= _FULL_SCALE
            self.clipped += int(np.count_nonzero(at_limit[::2] | at_limit[1::2]))

    def take_level(self) -> float:
        """Return the mean power in dBFS, and start afresh."""
        power = self._energy / max(self._samples, 1)
        self._energy, self._samples = 0.0, 0
        return 10 * math.log10(power) if power else -math.inf


class MissCounter:
    """Counts the bursts missing between detections, for a sender with a known period.

    A burst of `burst_time` seconds that touches an `unsearched` stretch of time is not missing.
    """

    def __init__(
        self,
        period: float,
        burst_time: float = 0.0,
        unsearched: Sequence[tuple[Fraction, Fraction]] = (),
    ) -> None:
        self.missed = 0
        self._period, self._burst_time, self._unsearched = period, burst_time, unsearched
        self._last: Fraction | None = None

    def add(self, detection: Detection) -> None:
        # From one detection to the next, so that the drift between two clocks cannot add up.
        time = device_time(detection)
        self.missed += self.overdue(time)
        self._last = time

    def overdue(self, now: Fraction) -> int:
        """Return the bursts due since the last detection. The sender may just have stopped."""
        if self._last is None:
            return 0
        missing = due = round((now - self._last) / self._period) - 1
        for begin, end in reversed(self._unsearched):
            if end < self._last:
                break
            first = math.ceil((begin - self._last - self._burst_time) / self._period)
            last = math.floor((end - self._last) / self._period)
            missing -= len(range(max(first, 1), min(last, due) + 1))
        return max(missing, 0)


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
