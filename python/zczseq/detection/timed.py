"""What both detectors know of their stream: its rate, its time stamps, and the gaps they show."""

import abc
import math
from typing import Generic, TypeVar

from .. import _checks
from .clock import RETAG_TOLERANCE, Clock, Time, checked_time
from .result import Detection

Found = TypeVar("Found", bound=Detection)


class TimedDetector(abc.ABC, Generic[Found]):
    """A detector that can follow a radio's `rx_time` and `rx_rate`."""

    def __init__(self, samp_rate: float) -> None:
        self._samp_rate = _checks.positive("samp_rate", samp_rate, "10e6")
        self._clock: Clock | None = None
        self._lost_samples = self._gaps = 0

    @property
    @abc.abstractmethod
    def position(self) -> int:
        """The position of the next sample."""

    @abc.abstractmethod
    def flush(self) -> list[Found]:
        """End the stream, or mark a break in it, and return the remaining detections."""

    def set_time(
        self, seconds: int, fraction: float, samp_rate: float | None = None
    ) -> list[Found]:
        """Give the next sample's device time, and the rate from there on, as `rx_time` does.

        A jump in time or a new rate is a break: the detections before it are returned.
        """
        time, old_rate = checked_time(seconds, fraction), self._samp_rate
        rate = old_rate if samp_rate is None else self._checked_rate(samp_rate)
        skipped = self._clock.samples_skipped(self.position, time) if self._clock else 0.0
        jumped = abs(skipped) >= RETAG_TOLERANCE
        broken = jumped or not math.isclose(rate, old_rate)
        detections = self.flush() if broken else []
        self._gaps += jumped
        self._lost_samples += max(0, round(skipped))
        ratio = rate / old_rate if self._clock else None
        if rate != old_rate:
            self.samp_rate = rate
        self._clock = Clock(self.position, time, rate)
        self._on_time(self._clock, skipped if broken else 0.0, ratio)
        return detections

    @property
    def samp_rate(self) -> float:
        """The sample rate in Hz."""
        return self._samp_rate

    @samp_rate.setter
    def samp_rate(self, samp_rate: float) -> None:
        self._use_rate(self._checked_rate(samp_rate))
        if self._clock:
            self._clock = Clock(self.position, self._clock.time_of(self.position), self._samp_rate)

    @property
    def lost_samples(self) -> int:
        """The samples that `set_time` has shown to be missing."""
        return self._lost_samples

    @property
    def gaps(self) -> int:
        """The jumps in time that `set_time` has shown."""
        return self._gaps

    def _checked_rate(self, samp_rate: float) -> float:
        return _checks.positive("samp_rate", samp_rate, "10e6")

    def _use_rate(self, samp_rate: float) -> None:
        self._samp_rate = samp_rate

    def _on_time(self, clock: Clock, skipped: float, ratio: float | None) -> None:
        """Follow a time stamp. `ratio` is the new rate over the old; None at the first stamp."""

    def _time_of(self, position: int, offset: float) -> Time | None:
        return self._clock.time_of(position, offset) if self._clock else None
