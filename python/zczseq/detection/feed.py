# SPDX-License-Identifier: GPL-3.0-or-later
"""The one way from a live stream to a detector, for the blocks and for the radio commands."""

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import NDArray

from .._times import Time
from ..waveform import Preamble
from . import unmatched
from .result import Detection
from .slots.detector import SlotDetector
from .stream.detector import StreamDetector
from .tracking.tracker import SlotTracker


class Feed:
    """Gives a detector its samples and their times, and notices if it finds nothing in them."""

    def __init__(self, detector: StreamDetector | SlotDetector | SlotTracker) -> None:
        self.detector, self.is_free_running = detector, isinstance(detector, StreamDetector)
        self._watch, self._has_ended = unmatched.SignalWatch(self.preambles[0]), False

    @property
    def preambles(self) -> tuple[Preamble, ...]:
        """What the detector looks for."""
        return tuple(template.preamble for template in self.detector._templates)

    @property
    def settled(self) -> int:
        """The position before which every burst has been reported."""
        if isinstance(self.detector, StreamDetector):
            return self.detector.settled
        # Between two slots, a burst of ours is not looked for.
        first_slot_is_over = self.detector.slot > 0
        return self.detector.position - self.preambles[0].burst_len if first_slot_is_over else -1

    @property
    def diagnoses(self) -> dict[str, str]:
        """The detector's, or else that a strong burst has passed with nothing found."""
        found, seen_at = self.detector.diagnoses, self._watch.seen_at(self.detector._found)
        if seen_at is None or found.keys() - {"shed"}:
            return found
        is_searched = self._has_ended or self.settled >= seen_at
        return found | {"unmatched": unmatched.SENTENCE} if is_searched else found

    def stamp(self, time: Time | None, samp_rate: float | None = None) -> list[Detection]:
        """Take the next sample's time, if it has one. Return the bursts that a break brings out."""
        return [] if time is None else list(self.detector.set_time(*time, samp_rate))

    def search(self, samples: NDArray[Any]) -> list[Detection]:
        """Return the detections that these samples, or antennas × samples, complete."""
        first_row = samples if samples.ndim == 1 else samples[0]
        self._watch.look(first_row, self.detector.position, self.detector._found)
        return list(self.detector.process(samples))

    def finish(self) -> list[Detection]:
        """Return the detections in the last samples."""
        self._has_ended = True
        return list(self.detector.flush())

    def change_search(self, preambles: Sequence[Preamble], indices: Iterable[int] | None) -> None:
        """Go on with other preambles or indices. For other preambles, flush the detector first."""
        if tuple(preambles) != self.preambles:
            self.detector._change_indices(None)
            self.detector._change_preamble(preambles)
            self._watch = unmatched.SignalWatch(preambles[0])
        self.detector._change_indices(indices)
