"""Detection with slot timing known: every user at once, each with a channel estimate."""

import math
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ...waveform import Preamble
from .. import _arguments
from ..clock import Clock, Time, checked_time
from ..residual import Residual
from ..result import SlotDetection
from ..template import Samples
from ..thresholds import SLOT_FALSE_ALARM
from ..timed import TimedDetector
from .fit import SlotFit
from .grid import SlotGrid
from .search import SlotSearch, User
from .template import slot_template_of

_MOST_ANTENNAS = 64
_STEP = 2**16
# A slot with less than this share of its samples is not searched: its users cannot be separated.
_LEAST_COVERAGE = 0.5


class SlotDetector(TimedDetector[SlotDetection]):
    """Finds the users in each slot of a stream that arrives in chunks.

    Args:
        preamble: the set whose sequences the users send.
        period: samples from one slot to the next; may be fractional. None: one slot per mark.
        offset: samples from the stream's start, from `start_time` or from a mark to a slot.
        antennas: the rows of each chunk.
        samp_rate: in Hz.
        false_alarm: the probability that noise causes a detection in a slot.
        indices: report only these sequences.
        start_time: slot 0 lies at this device time, (seconds, fraction); it needs `set_time`.
        marked: slots begin only once `mark` says where.

    `false_alarm` can be set between calls. After a break in time, slots keep their place in time.
    """

    def __init__(
        self,
        preamble: Preamble,
        period: float | None,
        *,
        offset: float = 0,
        antennas: int = 1,
        samp_rate: float = 1.0,
        false_alarm: float = SLOT_FALSE_ALARM,
        indices: Iterable[int] | None = None,
        start_time: Time | None = None,
        marked: bool = False,
    ) -> None:
        super().__init__(samp_rate)
        self._template = slot_template_of(_arguments.checked_preamble(preamble))
        if period is not None:
            period = _checks.real("period", period, low=preamble.burst_len)
        elif not marked:
            raise ValueError(
                f"period is needed unless slots are marked, such as {preamble.burst_len}"
            )
        if marked and start_time is not None:
            raise ValueError("start_time and marks both place the slots; use only one of them")
        self._offset = _checks.real("offset", offset, low=0)
        self._antennas = _checks.integer("antennas", antennas, 1, _MOST_ANTENNAS)
        self.false_alarm = false_alarm
        self._indices = _arguments.checked_indices(indices, preamble.size)
        self._start_time = None if start_time is None else checked_time(*start_time)
        self._grid = SlotGrid(period)
        if not marked and start_time is None:
            self._grid.anchor(0, self._offset)
        self._buffer = Residual(np.empty((self._antennas, 0), dtype=np.complex64), 0)
        _warn_of_short_prefix(preamble)

    def process(self, chunk: ArrayLike) -> list[SlotDetection]:
        """Take the next samples, antennas × samples, and return the users of each finished slot."""
        samples = _as_antennas(chunk)
        if samples.shape[0] != self._antennas and samples.size:
            raise ValueError(
                f"samples must have a row for each of {self._antennas} antennas; "
                f"got shape {samples.shape}"
            )
        detections = []
        for first in range(0, samples.shape[1], _STEP):
            with np.errstate(over="ignore"):
                self._buffer.append(samples[:, first : first + _STEP])
            detections += self._search_slots(self.position - self._template.length)
            self._buffer.forget_before(self.position - 2 * self._template.length)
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

    @property
    def false_alarm(self) -> float:
        """The probability that noise causes a detection in a slot."""
        return self._false_alarm

    @false_alarm.setter
    def false_alarm(self, false_alarm: float) -> None:
        self._false_alarm = _arguments.checked_false_alarm(false_alarm, 0.5, "1e-3")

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
        self._grid.skip_before(self._buffer.begin - self._template.length * _LEAST_COVERAGE)
        detections = []
        while (start := self._grid.next_start()) is not None and (first := round(start)) <= latest:
            samples = self._buffer.read(first, first + self._template.length)
            with np.errstate(invalid="ignore", over="ignore"):  # such samples count as missing
                slot = SlotFit(self._template, samples, start - first)
                searchable = slot.coverage >= _LEAST_COVERAGE
                users = SlotSearch(slot, self._false_alarm).users() if searchable else []
            detections += [
                self._describe(user, first, truncated=slot.coverage < 1)
                for user in users
                if user.burst.sequence in self._indices
            ]
            self._grid.number += 1
        return detections

    def _describe(self, user: User, first: int, *, truncated: bool) -> SlotDetection:
        start, paths = user.burst.listed_paths()
        return SlotDetection(
            index=user.burst.sequence,
            preamble=0,
            start=first + start,
            cfo=user.burst.cfo * self._samp_rate / (2 * math.pi),
            gain=paths[0][1],
            snr_db=10 * math.log10(user.snr),
            score=user.score,
            ambiguous=user.ambiguous,
            truncated=truncated,
            paths=paths,
            time=self._time_of(first, start),
            slot=self._grid.number,
            response=user.response,
        )


def detect_slot(
    samples: ArrayLike,
    preamble: Preamble,
    *,
    samp_rate: float = 1.0,
    false_alarm: float = SLOT_FALSE_ALARM,
    indices: Iterable[int] | None = None,
) -> list[SlotDetection]:
    """Return the users in one slot, by index. A burst with no delay starts at sample 0.

    `samples` may be antennas × samples. The options are `SlotDetector`'s.
    """
    rows = _as_antennas(samples)
    length = _arguments.checked_preamble(preamble).burst_len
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
    )
    return detector.process(rows[:, :length])


def _as_antennas(samples: ArrayLike) -> Samples:
    array = _arguments.checked_samples(samples)
    if array.ndim not in (1, 2):
        raise ValueError(f"samples must be one row, or antennas × samples; got shape {array.shape}")
    return array[np.newaxis] if array.ndim == 1 else array


def _warn_of_short_prefix(preamble: Preamble) -> None:
    zone = math.ceil((preamble.interlace.subbands - 1) * preamble.chip_len)
    if preamble.cp_len < zone and preamble.size > 1:
        warnings.warn(
            f"cp_len {preamble.cp_len} is shorter than the zone, so late users are not orthogonal "
            f"to the others; use a cp_len of {zone} or more",
            stacklevel=3,
        )
