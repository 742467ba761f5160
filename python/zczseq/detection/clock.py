# SPDX-License-Identifier: GPL-3.0-or-later
"""Device time for each sample, from the time stamps that a stream carries."""

import math
from fractions import Fraction
from typing import NamedTuple

from .._times import Time, join_time, normalised, seconds_between

# A time stamp that is off by less than this many samples marks no gap.
RETAG_TOLERANCE = 0.5


class Clock(NamedTuple):
    """Sample `position` was taken at `time`."""

    position: int
    time: Time
    samp_rate: float

    @classmethod
    def from_zero(cls, samp_rate: float) -> "Clock":
        """Return the clock of a stream without time stamps, which begins at time 0."""
        return cls(0, (0, 0.0), samp_rate)

    def time_of(self, position: int, offset: float = 0.0) -> Time:
        """Return the time of sample `position` + `offset`."""
        whole, samples = divmod(position - self.position, self.samp_rate)
        return normalised(
            self.time[0] + int(whole), self.time[1] + (samples + offset) / self.samp_rate
        )

    def samples_skipped(self, position: int, time: Time) -> float:
        """Return how many samples went missing if sample `position` was taken at `time`."""
        return seconds_between(self.time_of(position), time) * self.samp_rate

    def samples_until(self, time: Time, offset: float, period: float) -> tuple[int, float]:
        """For events every `period` samples from `offset` after `time`, find the last one so far.

        Return its number, and how many samples after `position` it lies.
        """
        # In exact fractions: at UNIX times a float would be off by samples.
        seconds = join_time(time) - join_time(self.time)
        ahead = seconds * Fraction(self.samp_rate) + Fraction(offset)
        number = math.floor(-ahead / Fraction(period))
        return number, float(ahead + number * Fraction(period))
