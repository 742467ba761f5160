# SPDX-License-Identifier: GPL-3.0-or-later
"""When timed bursts go out."""

import math
import time
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from ..._times import exact_time

Clock = Callable[[], Any]

_READ_CLOCK_EVERY = 1.0  # seconds; each reading is a round trip to the radio


class Schedule:
    """Slots of `period` samples on the device's clock, each due at the sink `lead` seconds early.

    Without a `clock` it has to assume: that `start` is `lead` seconds away, or, with no `start`
    either, that the device keeps the host's UNIX time.
    """

    def __init__(
        self,
        period: int,
        samp_rate: float,
        start: Fraction | None,
        lead: float,
        clock: Clock | None,
        align: int = 1,
    ) -> None:
        rate = Fraction(samp_rate)
        self._period, self._lead = period / rate, Fraction(lead)
        self._clock = time.time if clock is None and start is None else clock
        self._read_at = -math.inf
        if start is None:
            # Whole samples after a whole second lie on the radio's ticks. Counted from 1970 they
            # would not, since a rate such as 100 MHz / 3 has no exact double.
            whole, fraction = divmod(self._now() + self._lead, 1)
            start = whole + math.ceil(fraction * rate / align) * align / rate
        elif clock is None:
            self._reading, self._read_at = start - self._lead, time.monotonic()
        self._start = start

    def time(self, slot: int) -> Fraction:
        """Return the device time at which `slot` begins."""
        return self._start + slot * self._period

    def wait(self, slot: int) -> float:
        """Return the seconds until `slot` is due at the sink."""
        return float(self.time(slot) - self._lead - self._now())

    def soonest(self) -> int:
        """Return the first slot that is not yet due."""
        return max(0, math.ceil(-self.wait(0) / self._period))

    def _now(self) -> Fraction:
        if self._clock is not None and time.monotonic() - self._read_at > _READ_CLOCK_EVERY:
            self._read_at = time.monotonic()
            self._reading = exact_time("the clock's time", self._clock())
        return self._reading + Fraction(time.monotonic() - self._read_at)
