# SPDX-License-Identifier: GPL-3.0-or-later
"""A tracker's free-running search, which acquires the timing and finds bursts outside the slots."""

import collections
import warnings
from collections.abc import Sequence
from dataclasses import replace

from ..diagnoses import Sign
from ..residual import Residual
from ..result import Detection
from ..stream.detector import AmbiguousDesignWarning, StreamDetector
from ..template import Template
from .crowds import CrowdSearch

# False alarms per period. The rate can be high, since a lock needs several bursts a period apart.
_FALSE_ALARMS = 1e-3


class _FreeSearch(StreamDetector):
    """A stream detector, with the two further controls that a tracker needs."""

    @property
    def signs(self) -> collections.Counter[Sign]:
        return self._signs

    def renew_budget(self) -> None:
        self._queue.renew_budget()


class Lookout:
    """Searches a stream while it is asked to watch, and any stretch of it on request."""

    def __init__(
        self,
        templates: Sequence[Template],
        period: float,
        position: int,
        *,
        samp_rate: float,
        max_cfo: float,
        antennas: int,
    ) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AmbiguousDesignWarning)  # it advises slots
            self._watcher, self._surveyor = (
                _FreeSearch(
                    [template.preamble for template in templates],
                    samp_rate=samp_rate,
                    max_cfo=max_cfo,
                    false_alarm=_FALSE_ALARMS / period,
                    first_sample=position,
                    antennas=antennas,
                )
                for _ in range(2)
            )
        self._is_watching, self._crowds = False, CrowdSearch(templates, samp_rate, max_cfo)
        self.reach = max(template.reach for template in templates)
        # A burst is reported at most so many samples after it began.
        self.latency = self._watcher.latency + self.reach

    @property
    def signs(self) -> collections.Counter[Sign]:
        """What it has noticed while watching."""
        return self._watcher.signs

    def watch(self, samples: Residual, *, for_crowds: bool) -> list[Detection]:
        """Search the samples that are new, or on beginning those within the latency.

        With `for_crowds`, a signal that the free search cannot explain is searched as a slot too.
        """
        watcher = self._watcher
        if not self._is_watching:
            watcher.skip(max(max(samples.end - self.latency, samples.begin) - watcher.position, 0))
            self._is_watching = True
        settled, unplaced = watcher.settled, self._unplaced
        found = _whole(watcher.process(samples.read(watcher.position, samples.end)))
        if for_crowds and (self._unplaced > unplaced or sum(d.ambiguous for d in found) > 2):
            span = settled, max(samples.end - self.reach, settled + 1)
            found = self._crowds.bursts(samples, span, found)
        if found:  # a full slot is ambiguous to a free search, which would soon shed it as clutter
            watcher.renew_budget()
        return found

    def rest(self) -> list[Detection]:
        """Stop watching, and return the last bursts."""
        was_watching, self._is_watching = self._is_watching, False
        return _whole(self._watcher.flush()) if was_watching else []

    def survey(self, excerpt: Residual) -> list[Detection]:
        """Return the bursts in a stretch."""
        shift = excerpt.begin - self._surveyor.position
        found = self._surveyor.process(excerpt.read(excerpt.begin, excerpt.end))
        found += self._surveyor.flush()
        return [replace(each, start=each.start + shift) for each in _whole(found)]

    @property
    def _unplaced(self) -> int:
        return self.signs[Sign.OTHER_DESIGN] + self.signs[Sign.SHED]


def _whole(detections: list[Detection]) -> list[Detection]:
    return [found for found in detections if not found.truncated]
