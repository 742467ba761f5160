# SPDX-License-Identifier: GPL-3.0-or-later
"""Counting the bursts of a periodic sender that were not detected."""

import math
from collections.abc import Sequence
from fractions import Fraction

from ..detection import Detection
from .listener import device_time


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
