# SPDX-License-Identifier: GPL-3.0-or-later
"""From a radio's reports to the number of bursts that came late.

A radio reports each late packet, at the time when it meets it, so the reports of a backlog cannot
be told apart. But it acknowledges the end of each burst that leaves. Of the bursts that were due by
the last report, those are late that have no acknowledgement, or a report before it.
"""

import math
from fractions import Fraction
from typing import NamedTuple


class Timetable(NamedTuple):
    """A timed source's bursts, in seconds of device time."""

    first: Fraction
    period: Fraction
    length: Fraction
    sent: int


class LateBursts:
    """Takes the reports of one channel, in their order."""

    def __init__(self) -> None:
        self._reports = self._on_time = self._on_time_before = 0
        self._last: Fraction | None = None  # the time of the last report of lateness

    def note_late(self, time: Fraction | None) -> None:
        """Take a report of a late packet."""
        self._reports += 1
        self._last, self._on_time_before = time, self._on_time

    def note_end(self, time: Fraction | None, table: Timetable | None) -> None:
        """Take the acknowledgement of a burst's end."""
        if time is not None and table is not None:
            burst = round((time - table.first - table.length) / table.period)
            began = table.first + burst * table.period
            self._on_time += burst >= 0 and (self._last is None or self._last < began)

    def count(self, table: Timetable | None) -> int:
        """Return the late bursts. Without their times, that can only be the reports."""
        if table is None or self._last is None:
            return self._reports if table is None else min(self._reports, table.sent)
        due = min(math.floor((self._last - table.first) / table.period) + 1, table.sent)
        return min(self._reports, max(due - self._on_time_before, 1))
