# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios' own delay, from answers at a known distance."""

import collections
import math
import statistics
from collections.abc import Iterable
from fractions import Fraction

from .. import _checks
from .._times import join_time
from ..detection import Detection
from ..detection.arrival import arrival
from ..detection.template import template_of
from ..waveform import Preamble
from .frame import ANSWER_AFTER, metres_per_sample

_FEWEST, _MOST = 3, 1000  # answers that count for a node


class DelayCalibration:
    """Takes what a free-running detector finds, since the answers may lie far outside the zone.

    Beacon 0 leaves at `start_time`, and the nodes are `metres` away. `period` and the hub's own
    `delay` are in samples.
    """

    def __init__(
        self,
        preamble: Preamble,
        period: float,
        metres: float,
        *,
        samp_rate: float,
        start_time: Fraction = Fraction(0),
        delay: float = 0.0,
    ) -> None:
        self._template, self._period, self._rate = template_of(preamble), period, samp_rate
        way = _checks.real("the distance", metres, low=0) / metres_per_sample(samp_rate)
        self._due = start_time + Fraction((ANSWER_AFTER * period + way + delay) / samp_rate)
        self._lags = collections.defaultdict[int, collections.deque[float]](
            lambda: collections.deque(maxlen=_MOST)
        )

    def add(self, answers: Iterable[Detection]) -> None:
        """Take the next ones. Those without a device time count from time 0."""
        for each in (each for each in answers if not each.truncated):
            time = join_time(each.time) if each.time else Fraction(each.start / self._rate)
            lag = float(time - self._due) * self._rate + arrival(each, self._template) - each.start
            self._lags[each.index].append(math.remainder(lag, self._period))

    def delays(self) -> dict[int, float]:
        """Return, by index, the samples to add to each node's `delay`."""
        heard = sorted(self._lags.items())
        return {index: statistics.median(lags) for index, lags in heard if len(lags) >= _FEWEST}
