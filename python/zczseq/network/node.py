# SPDX-License-Identifier: GPL-3.0-or-later
"""A node: follows the beacon, and works out when and what to send in answer."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .. import _checks
from .._retiming import retimed
from .._times import exact_time, join_time
from ..detection import SlotTracker
from ..detection.clock import Clock
from ..detection.decision import SLOT_FALSE_ALARM
from ..detection.tracking.period import stride_of
from ..waveform import Preamble
from .frame import ANSWER_AFTER, checked_beacon, checked_delay, checked_period

# A node gives answers for so many seconds, or periods if longer, after the last beacon it heard.
_HOLDOVER_SECONDS, _HOLDOVER_PERIODS = 0.5, 3
# Zeros to each side of an answer hold at least the ringing of its fractional delay.
_RINGING = 32


class Answer(NamedTuple):
    """Samples to be sent from the device time `time`, in seconds."""

    time: Fraction
    samples: NDArray[np.complex64]


class Node(SlotTracker):
    """A `SlotTracker` of the beacon, whose `answers` leave on the hub's clock and carrier.

    Args:
        index: its own sequence.
        beacon: the hub's.
        delay: the samples that the radios take to receive and to send, by which it answers sooner.
        peak, pad: the burst's largest magnitude, and the zeros to each side of it.
        align: an answer begins a multiple of so many samples after a whole second.
    """

    def __init__(
        self,
        preamble: Preamble,
        period: float,
        index: int,
        *,
        samp_rate: float,
        beacon: int = 0,
        delay: float = 0.0,
        antennas: int = 1,
        max_cfo: float = 0.0,
        false_alarm: float = SLOT_FALSE_ALARM,
        peak: float = 0.7,
        pad: int = 200,
        align: int = 1,
    ) -> None:
        period = checked_period(preamble, period)
        beacon = checked_beacon(preamble, beacon)
        self._burst = preamble.waveform(index) * (_checks.real("peak", peak, 0, 1) / preamble.peak)
        if index == beacon:
            raise ValueError(f"index {index} is the beacon's; give the node another")
        super().__init__(
            preamble,
            period,
            antennas=antennas,
            samp_rate=samp_rate,
            max_cfo=max_cfo,
            false_alarm=false_alarm,
            indices=[beacon],
        )
        self._beacon, self._align = (0, beacon), _checks.integer("align", align, low=1)
        self._delay = checked_delay(delay, period)
        self._pad = max(_checks.integer("pad", pad, 0, math.floor(period / 8)), _RINGING)
        self._last_answer = Fraction(-(2**62))

    @property
    def cfo(self) -> float | None:
        """The hub's carrier less this radio's, in Hz; None without a lock."""
        if not (self._locked and self._beacon in self._timing.senders):
            return None
        return self._timing.offset_of(self._beacon) * self._samp_rate / math.tau

    @property
    def holdover(self) -> float:
        """The seconds for which it answers after the last beacon that it has heard."""
        return max(_HOLDOVER_SECONDS, _HOLDOVER_PERIODS * self._period / self._samp_rate)

    def answers(self, earliest: Any, latest: Any) -> list[Answer]:
        """Return the answers between two device times that have not been returned before.

        There are none without a lock, with a wrong period, or soon after the beacon has stopped.
        A stream without `set_time` begins at time 0.
        """
        period, slot = Fraction(self._period / self._samp_rate), self._last_heard
        earliest, latest = exact_time("earliest", earliest), exact_time("latest", latest)
        # Check the stride too: "wrong_period" is diagnosed only after several beacons.
        if self.cfo is None or "wrong_period" in self.diagnoses or stride_of(self._heard) > 1:
            return []
        if earliest - self._time_of(slot) > self.holdover:
            return []
        earliest, answers = max(earliest, self._last_answer + period / 2), []
        while (time := self._time_of(slot + ANSWER_AFTER)) <= latest:
            if time >= earliest:
                answers.append(self._answer(time))
                self._last_answer = time
            slot += 1
        return answers

    def status(self) -> str:
        """Return a few words on the lock, for people to read."""
        return super().status() + ("" if self.cfo is None else f", offset {self.cfo:+.0f} Hz")

    def _on_time(self, clock: Clock, skipped: float, ratio: float | None) -> None:
        super()._on_time(clock, skipped, ratio)
        self._last_answer += Fraction(min(skipped, 0) / self._samp_rate)  # the time was set back

    def _time_of(self, slot: float) -> Fraction:
        """Return the device time at which a beacon would arrive, less the radios' delay."""
        position = self._timing.arrival_of(self._beacon, slot) - self._lost - self._delay
        clock = self._clock or Clock.from_zero(self._samp_rate)
        return join_time(clock.time_of(math.floor(position), position % 1))

    def _answer(self, time: Fraction) -> Answer:
        """Return samples, on the radio's grid, in which the burst begins at exactly that time."""
        rate, stretch = Fraction(self._samp_rate), self._timing.period / self._period
        steps = math.floor((time % 1 * rate - self._pad) / self._align)
        begin = math.floor(time) + steps * self._align / rate
        count = scipy.fft.next_fast_len(len(self._burst) + 2 * self._pad + self._align)
        # A stretched burst is timed by its middle, at the hub as here.
        start = float((time - begin) * rate) - (stretch - 1) * len(self._burst) / 2
        samples = retimed(self._burst, start, stretch, count)
        samples *= np.exp(1j * self._timing.offset_of(self._beacon) * np.arange(count))
        return Answer(begin, samples.astype(np.complex64))
