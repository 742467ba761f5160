# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors' base class: their settings, their stream's time, and the form of a report."""

import abc
import collections
import math
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from .. import _checks
from .._times import checked_time
from ..waveform import Preamble
from . import _arguments, diagnoses
from .clock import RETAG_TOLERANCE, Clock
from .diagnoses import ReceiverWarning, Sign
from .receiver import Estimate
from .result import Detection
from .template import Template

Found = TypeVar("Found", bound=Detection)


class Settings(NamedTuple):
    """A detector's settings, checked."""

    samp_rate: float
    max_cfo: float  # in Hz
    max_cfo_radians: float  # per sample
    false_alarm: float


class TimedDetector(abc.ABC, Generic[Found]):
    """A detector that can follow a radio's `rx_time` and `rx_rate`."""

    _max_cfo: float
    _false_alarm: float
    # The largest `false_alarm`, and a usual one for the error message. These are per slot.
    _FALSE_ALARM_LIMIT = 0.5, "1e-3"

    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        antennas: int,
        samp_rate: float,
        indices: Iterable[int] | None,
    ) -> None:
        self._samp_rate = _checks.positive("samp_rate", samp_rate, "10e6")
        self._antennas = _checks.integer("antennas", antennas, 1, _arguments.MOST_ANTENNAS)
        self._select(_arguments.checked_templates(preamble), indices)
        self._signs: collections.Counter[Sign] = collections.Counter()
        self._clock: Clock | None = None
        self._lost_samples = self._gaps = 0
        self._found = 0  # the bursts so far, even of a sequence that is not reported

    @property
    @abc.abstractmethod
    def position(self) -> int:
        """The position of the next sample."""

    @abc.abstractmethod
    def flush(self) -> list[Found]:
        """End the stream, or mark a break in it, and return the remaining detections."""

    def _select(self, templates: list[Template], indices: Iterable[int] | None) -> None:
        """Set the preambles to search for, and the indices to report; None means all."""
        chosen = None if indices is None else _checks.indices(indices)
        self._indices = _arguments.checked_indices(chosen, max(t.size for t in templates))
        self._chosen, self._templates = chosen, templates
        self._numbers = {template: number for number, template in enumerate(templates)}
        self._length = max(template.length for template in templates)

    def _change_indices(self, indices: Iterable[int] | None) -> None:
        self._select(self._templates, indices)

    def _change_preamble(self, preamble: Preamble | Sequence[Preamble]) -> None:
        """Look for another preamble from here on. Call this after `flush`."""
        self._select(_arguments.checked_templates(preamble), self._chosen)
        self._configure(self._samp_rate, self._max_cfo, self._false_alarm)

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
        self._configure(self._checked_rate(samp_rate), self._max_cfo, self._false_alarm)
        if self._clock:
            self._clock = Clock(self.position, self._clock.time_of(self.position), self._samp_rate)

    @property
    def max_cfo(self) -> float:
        """The largest carrier offset that is searched, in Hz."""
        return self._max_cfo

    @max_cfo.setter
    def max_cfo(self, max_cfo: float) -> None:
        self._configure(self._samp_rate, max_cfo, self._false_alarm)

    @property
    def false_alarm(self) -> float:
        """The detections that noise may cause: per sample of a stream, or per slot."""
        return self._false_alarm

    @false_alarm.setter
    def false_alarm(self, false_alarm: float) -> None:
        self._configure(self._samp_rate, self._max_cfo, false_alarm)

    @property
    def diagnoses(self) -> dict[str, str]:
        """What has been noticed so far that a user can act on, as a sentence for each kind.

        The kinds are "shed", "swapped", "other_design" and "interference".
        """
        return diagnoses.sentences(self._signs)

    @property
    def lost_samples(self) -> int:
        """The samples that `set_time` has shown to be missing."""
        return self._lost_samples

    @property
    def gaps(self) -> int:
        """The jumps in time that `set_time` has shown."""
        return self._gaps

    def _checked_rate(self, samp_rate: float) -> float:
        samp_rate = _checks.positive("samp_rate", samp_rate, "10e6")
        _arguments.checked_search(self._templates, samp_rate, self._max_cfo)
        return samp_rate

    def _configure(self, samp_rate: float, max_cfo: float, false_alarm: float) -> None:
        """Check these settings, and use them from the next sample on."""
        radians = _arguments.checked_search(self._templates, samp_rate, max_cfo)
        false_alarm = _arguments.checked_false_alarm(false_alarm, *self._FALSE_ALARM_LIMIT)
        self._build_search(Settings(samp_rate, max_cfo, radians, false_alarm))
        self._samp_rate, self._max_cfo, self._false_alarm = samp_rate, float(max_cfo), false_alarm

    @abc.abstractmethod
    def _build_search(self, settings: Settings) -> None:
        """Make the parts that depend on the preambles and on these settings."""

    def _on_time(self, clock: Clock, skipped: float, ratio: float | None) -> None:
        """Follow a time stamp. `ratio` is the new rate over the old; None at the first stamp."""

    def _detection(self, kind: type[Found], estimate: Estimate, first: int, **more: Any) -> Found:
        """Return an estimate, whose positions count from `first`, as it is reported."""
        template, sequence, start, cfo, gain, echoes, response, snr, score, ambiguous, _ = estimate
        # Bypass the frozen dataclass's __init__: it is slower than the kernel's fit of a burst.
        detection = object.__new__(kind)
        detection.__dict__.update(
            index=sequence,
            preamble=self._numbers[template],
            start=first + start,
            cfo=cfo * self._samp_rate / math.tau,
            gain=gain,
            snr_db=10 * math.log10(snr * template.full_power),
            score=score,
            ambiguous=ambiguous,
            paths=echoes,
            time=self._clock.time_of(first, start) if self._clock else None,
            frequency_response=response,
            **more,
        )
        return detection

    def _warn_of_losses(self) -> None:
        """Warn of bursts that were left out: `detect` and `detect_slot` have no `diagnoses`."""
        for sign in Sign.SHED, Sign.SWAPPED, Sign.OTHER_DESIGN:
            if count := self._signs[sign]:
                warnings.warn(sign.sentence(count), ReceiverWarning, stacklevel=3)
