# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection with slot timing known: every user at once, each with a channel estimate."""

import math
import warnings
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ..._times import Time, checked_time
from ...waveform import Preamble
from .. import _arguments
from ..clock import Clock
from ..decision import SLOT_FALSE_ALARM
from ..residual import Residual
from ..result import SlotDetection
from ..template import Template
from ..timed import Settings, TimedDetector
from .grid import SlotGrid
from .reader import LEAST_COVERAGE, SlotReader
from .report import User

_STEP = 2**16
_EARLIEST_OFFSET = 2**24


class SlotDetector(TimedDetector[SlotDetection]):
    """Finds the users in each slot of a stream that arrives in chunks.

    Args:
        preamble: the set whose sequences the users send; a list searches for several at once.
        period: samples from one slot to the next; may be fractional. None: one slot per mark.
        offset: samples from the stream's start, from `start_time` or from a mark to a slot. If it
            is negative, the slot lies before that.
        antennas: the rows of each chunk.
        samp_rate: in Hz.
        max_cfo: the largest carrier offset to search, in Hz. Each user has its own.
        false_alarm: the probability that noise causes a detection in a slot.
        indices: report only these sequences.
        start_time: slot 0 lies at this device time, (seconds, fraction); it needs `set_time`.
        marked: slots begin only once `mark` says where.

    `max_cfo` and `false_alarm` can be set between calls. After a break in time, slots keep their
    place in time.
    """

    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        period: float | None,
        *,
        offset: float = 0,
        antennas: int = 1,
        samp_rate: float = 1.0,
        false_alarm: float = SLOT_FALSE_ALARM,
        indices: Iterable[int] | None = None,
        start_time: Time | None = None,
        marked: bool = False,
        max_cfo: float = 0.0,
    ) -> None:
        super().__init__(preamble, antennas, samp_rate, indices)
        if period is not None:
            period = _checks.real("period", period, low=self._length)
        elif not marked:
            raise ValueError(f"period is needed unless slots are marked, such as {self._length}")
        if marked and start_time is not None:
            raise ValueError("start_time and marks both place the slots; use only one of them")
        self._offset = _checks.real("offset", offset, low=-_EARLIEST_OFFSET)
        # A mark may put a slot this far back, or move one that the period has put there.
        self._history = math.ceil(max(-self._offset, 0)) if marked else 0
        self._configure(self._samp_rate, max_cfo, false_alarm)
        self._start_time = None if start_time is None else checked_time(*start_time)
        self._grid = SlotGrid(period)
        if not marked and start_time is None:
            self._grid.anchor(0, self._offset)
        self._buffer = Residual.empty(self._antennas)
        for template in self._templates:
            warn_of_crosstalk(template)

    def process(self, chunk: ArrayLike) -> list[SlotDetection]:
        """Take the next samples, antennas × samples, and return the users of each finished slot."""
        samples = _arguments.checked_rows(chunk, self._antennas)
        detections = []
        for first in range(0, samples.shape[1], _STEP):
            with np.errstate(over="ignore"):
                self._buffer.append(samples[:, first : first + _STEP])
            wait = self._history if self._grid.period else 0
            detections += self._search_slots(self.position - self._length - wait)
            self._buffer.forget_before(self.position - 2 * self._length - self._history)
        return detections

    def flush(self) -> list[SlotDetection]:
        """End the stream, or mark a break in it, and return the users of a slot that it cuts."""
        detections = self._search_slots(self.position - 1)
        self._buffer.forget_before(self.position)
        return detections

    def mark(self, position: float) -> None:
        """Put a slot `offset` samples after `position`, which has not yet been passed."""
        self._grid.mark(_checks.real("position", position) + self._offset)

    @property
    def position(self) -> int:
        """The position of the next sample."""
        return self._buffer.end

    @property
    def slot(self) -> int:
        """The number of the next slot to be searched."""
        return self._grid.number

    def _build_search(self, settings: Settings) -> None:
        self._reader = SlotReader(
            self._templates, settings.false_alarm, settings.max_cfo_radians, self._antennas
        )

    def _on_time(self, clock: Clock, skipped: float, ratio: float | None) -> None:
        if ratio is not None and (skipped or ratio != 1):
            self._grid.rescale(self.position, skipped, ratio)
        if self._start_time is None or not self._grid.period:
            return
        if ratio is None:
            self._buffer.forget_before(self.position)  # samples of unknown time are in no slot
        number, ahead = clock.samples_until(self._start_time, self._offset, self._grid.period)
        self._grid.anchor(number, self.position + ahead)
        if self._buffer.begin == self.position:
            self._grid.number = max(number, 0)

    def _search_slots(self, latest: int) -> list[SlotDetection]:
        """Search the slots whose first sample is at most `latest`."""
        self._grid.skip_before(self._buffer.begin - self._length * LEAST_COVERAGE)
        starts, numbers = [], []
        while (start := self._grid.next_start()) is not None and round(start) <= latest:
            starts.append(start)
            numbers.append(self._grid.number)
            self._grid.number += 1
        begin, detections = self._buffer.begin, []
        found = self._reader.clear_users(self._buffer.read(begin, self.position), begin, starts)
        for start, number, clear in zip(starts, numbers, found, strict=True):
            if clear is None:
                first = round(start)
                samples = self._buffer.read(first, first + self._length)
                users, is_cut = self._reader.users(samples, start - first, self._signs)
                detections += self._reports(users, first, number, truncated=is_cut)
            elif clear:
                detections += self._reports(clear, 0, number, truncated=False)
        return detections

    def _reports(
        self, users: list[User], first: int, number: int, *, truncated: bool
    ) -> list[SlotDetection]:
        self._found += len(users)
        return [
            self._detection(
                SlotDetection, each, first, truncated=truncated, slot=number, response=taps
            )
            for each, taps in users
            if each.sequence in self._indices
        ]


def detect_slot(
    samples: ArrayLike,
    preamble: Preamble | Sequence[Preamble],
    *,
    samp_rate: float = 1.0,
    false_alarm: float = SLOT_FALSE_ALARM,
    indices: Iterable[int] | None = None,
    max_cfo: float = 0.0,
) -> list[SlotDetection]:
    """Return the users in one slot, by index. A burst with no delay starts at sample 0.

    `samples` may be antennas × samples. The options are `SlotDetector`'s.
    """
    rows = _arguments.checked_rows(samples)
    length = max(template.length for template in _arguments.checked_templates(preamble))
    if rows.shape[1] < length:
        raise ValueError(
            f"samples must hold a whole burst of {length} samples along the last axis, "
            f"as antennas × samples; got shape {np.shape(samples)}"
        )
    detector = SlotDetector(
        preamble,
        length,
        antennas=rows.shape[0],
        samp_rate=samp_rate,
        false_alarm=false_alarm,
        indices=indices,
        max_cfo=max_cfo,
    )
    users = detector.process(rows[:, :length])
    detector._warn_of_losses()
    return users


def warn_of_crosstalk(template: Template) -> None:
    """Warn if users that are late within the zone would disturb others, or pass for them."""
    preamble = template.preamble
    zone = math.ceil(preamble.zone)
    if preamble.zone > (apart := template.zone + preamble.chip_len) + 1e-3:
        warnings.warn(
            f"the zone is {preamble.zone:g} samples, but after {apart:g} a sequence "
            "looks like itself or another, so later users are misplaced; use that zone",
            stacklevel=3,
        )
    if template.is_interlaced and preamble.guard_len < zone and preamble.size > 1:
        rise = f", less the {preamble.tail_len} samples of its rise," if preamble.rolloff else ""
        warnings.warn(
            f"cp_len {preamble.cp_len}{rise} is shorter than the zone, so late users are not "
            f"orthogonal to the others; use a cp_len of {zone + preamble.tail_len} or more",
            stacklevel=3,
        )
