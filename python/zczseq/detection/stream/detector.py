# SPDX-License-Identifier: GPL-3.0-or-later
"""The free-running detector, for a stream and for an array."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._times import seconds_between
from ...waveform import Preamble
from .. import _arguments
from ..decision import STREAM_FALSE_ALARM, rule_of
from ..diagnoses import Sign
from ..receiver import Estimate
from ..result import Detection
from ..template import Template
from ..timed import Settings, TimedDetector
from .queue import Queue
from .scan import Scan

# Samples per step and thread: few enough to stay in the cache between the copy and the scan.
_STEP = 2**16
# Each step scans a few windows of the one before again, so it holds at least so many bursts.
_BURSTS_PER_STEP = 16
# A block before the detector may keep this share of a burst in its filter while a stream pauses.
_NEARLY_WHOLE = 0.02


class AmbiguousDesignWarning(UserWarning):
    """The preambles hold bursts that look alike to a detector which does not know their timing."""


class StreamDetector(TimedDetector[Detection]):
    """Finds bursts in a stream that arrives in chunks. How it is cut does not change the result.

    Args:
        preamble: what to look for; a list searches for several at once.
        antennas: the rows of each chunk. Each has its own gains and noise; their evidence adds.
        samp_rate: in Hz. It gives `max_cfo` and `Detection.cfo` their unit.
        max_cfo: the largest carrier offset to search, in Hz.
        false_alarm: the detections that noise may cause per sample, for the whole search.
        indices: report only these sequences. All are searched, so that none is taken for another.
        threads: spreads the scan of long chunks, with identical results.
        first_sample: the position of the first sample, to go on from an earlier stream.

    `samp_rate`, `max_cfo` and `false_alarm` can be set between calls.
    """

    _FALSE_ALARM_LIMIT = 1e-2, "1e-12"

    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        *,
        samp_rate: float = 1.0,
        max_cfo: float = 0.0,
        false_alarm: float = STREAM_FALSE_ALARM,
        indices: Iterable[int] | None = None,
        threads: int = 1,
        first_sample: int = 0,
        antennas: int = 1,
    ) -> None:
        super().__init__(preamble, antennas, samp_rate, indices)
        self._threads = _checks.integer("threads", threads, 1, 256)
        self._first = _checks.integer("first_sample", first_sample, low=0)  # of this stretch
        self._cut_short: list[Detection] = []
        self._drained: list[Detection] = []  # already returned, but they may be found again
        self._best_score = 0.0
        self._configure(self._samp_rate, max_cfo, false_alarm)
        self._queue = self._new_queue()
        _warn_of_lookalikes(self._templates)

    def process(self, chunk: ArrayLike) -> list[Detection]:
        """Take the next samples, and return the detections that are now final, in order."""
        samples = _arguments.checked_rows(chunk, self._antennas)
        step = _STEP if self._threads == 1 else 4 * _STEP * self._threads
        step = max(step, _BURSTS_PER_STEP * self._length)
        estimates = []
        with np.errstate(invalid="ignore", over="ignore"):  # such samples count as missing
            for first in range(0, samples.shape[1], step):
                estimates += self._queue.process(samples[:, first : first + step])
        return self._report(estimates)

    def flush(self) -> list[Detection]:
        """End the stream, or mark a break in it, and return the remaining detections.

        Positions go on counting after a break, and no burst is fitted across it.
        """
        position = self.position
        with np.errstate(invalid="ignore", over="ignore"):
            detections = self._report(self._queue.finish())
        self._cut_short = [found for found in detections if found.truncated]
        self._best_score = max(self._best_score, self._queue.take_best_score())
        self._first, self._queue = position, self._new_queue()
        return detections

    def skip(self, count: int) -> list[Detection]:
        """Pass over samples, which positions and times still count. Return as `flush` does."""
        count = _checks.integer("count", count, low=0)
        detections = self.flush()
        self._first += count
        return detections

    def drain(self, *, after_packet: bool = False) -> list[Detection]:
        """Return the bursts that have arrived, without waiting for `latency` more samples.

        Use it where a stream pauses. A burst counts if all but the last 2 % of it are there. The
        last samples are searched again with the next ones, unless the pause comes `after_packet`,
        where no burst can just have begun.
        """
        first, end, recent = self._first, self.position, self._queue.recent()
        detections = self.flush()
        missing = [(each.start - end) / self._length_of(each) + 1 for each in detections]
        held = [d.start for d, m in zip(detections, missing, strict=True) if m > _NEARLY_WHOLE]
        held += [] if after_packet else [end - self._length / 2]
        if held:
            spread = max(template.spread for template in self._templates)
            self._first = max(math.floor(min(held) - spread), first, end - recent.shape[1])
            self._queue.process(recent[:, recent.shape[1] - (end - self._first) :])
        whole = [
            replace(each, truncated=False) if share > 0 and each.start > first - 0.5 else each
            for each, share in zip(detections, missing, strict=True)
            if share <= _NEARLY_WHOLE
        ]
        self._cut_short = []
        self._drained = [
            d for d in self._drained + whole if d.start + self._length_of(d) > self._first
        ]
        return whole

    def take_best_score(self) -> float:
        """Return the best score that the scan has met since the last call; compare `threshold`."""
        best = max(self._best_score, self._queue.take_best_score())
        self._best_score = 0.0
        return best

    @property
    def position(self) -> int:
        """The position of the next sample."""
        return self._first + self._queue.received

    @property
    def settled(self) -> int:
        """Every burst whose first received sample lies before this has been returned."""
        return self._first + max(0, self._queue.settled)

    @property
    def latency(self) -> int:
        """The most samples by which `settled` lags `position`."""
        return self._queue.latency

    @property
    def threshold(self) -> float:
        """The score that a burst of one path needs; with several preambles, the lowest."""
        return min(self._rule.least_score(t, self._antennas) for t in self._templates)

    @property
    def shed(self) -> int:
        """The scan's hits that were left unexamined, to bound the work on a crowded input."""
        return self._signs[Sign.SHED]

    def _build_search(self, settings: Settings) -> None:
        rule = rule_of(tuple(self._templates), settings.false_alarm, settings.max_cfo_radians)
        self._scans = [
            Scan(template, part, rule, self._antennas)
            for template in self._templates
            for part in range(len(template.scan_formats))
        ]
        self._rule = rule
        if hasattr(self, "_queue"):
            self._queue.set_rule(rule, self._scans)

    def _change_preamble(self, preamble: Preamble | Sequence[Preamble]) -> None:
        del self._queue
        super()._change_preamble(preamble)
        self._queue, self._cut_short, self._drained = self._new_queue(), [], []

    def _new_queue(self) -> Queue:
        return Queue(self._rule, self._scans, self._antennas, self._threads, self._signs)

    def _report(self, estimates: list[Estimate]) -> list[Detection]:
        self._found += len(estimates)
        detections = [
            self._detection(Detection, each, self._first, truncated=each.coverage < 1)
            for each in estimates
            if each.sequence in self._indices
        ]
        if self._drained:
            detections = [each for each in detections if not self._was_drained(each)]
        return [each for each in detections if not (each.truncated and self._is_second_half(each))]

    def _length_of(self, found: Detection) -> int:
        return self._templates[found.preamble].length

    def _was_drained(self, found: Detection) -> bool:
        spread = self._templates[found.preamble].spread
        return any(
            (early.preamble, early.index) == (found.preamble, found.index)
            and abs(early.start - found.start) <= spread
            for early in self._drained
        )

    def _is_second_half(self, found: Detection) -> bool:
        """Whether a gap cut this burst in two, and its first half has been reported."""
        spread = self._templates[found.preamble].spread / self._samp_rate
        return any(
            (half.preamble, half.index) == (found.preamble, found.index)
            and half.time is not None
            and found.time is not None
            and abs(seconds_between(half.time, found.time)) <= spread
            for half in self._cut_short
        )


def detect(
    samples: ArrayLike,
    preamble: Preamble | Sequence[Preamble],
    *,
    samp_rate: float = 1.0,
    max_cfo: float = 0.0,
    false_alarm: float = STREAM_FALSE_ALARM,
    indices: Iterable[int] | None = None,
    threads: int = 1,
) -> list[Detection]:
    """Return the bursts in `samples`, in order of start. The options are `StreamDetector`'s.

    `samples` may be antennas × samples. A `ReceiverWarning` says if bursts may have been missed.
    """
    rows = _arguments.checked_rows(samples)
    detector = StreamDetector(
        preamble,
        samp_rate=samp_rate,
        max_cfo=max_cfo,
        false_alarm=false_alarm,
        indices=indices,
        threads=threads,
        antennas=len(rows),
    )
    detections = detector.process(rows) + detector.flush()
    detector._warn_of_losses()
    return detections


def _warn_of_lookalikes(templates: Sequence[Template]) -> None:
    if len({template.preamble for template in templates}) < len(templates):
        cause = "a preamble is listed twice, so its bursts will be marked ambiguous"
    elif any(template.has_lookalikes for template in templates):
        cause = (
            "some of this preamble's sequences are cyclic shifts of each other or of themselves. "
            "Only their ends tell them apart, so weak bursts will be marked ambiguous; use slot "
            "timing, or a design with lower ghosts"
        )
    else:
        return
    warnings.warn(cause, AmbiguousDesignWarning, stacklevel=3)
