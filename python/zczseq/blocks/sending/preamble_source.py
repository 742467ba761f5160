# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that makes finished bursts, for a stream or for a USRP sink."""

import collections
import itertools
import time
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import _checks
from ..._lists import Preambles, common_rate, listed, longest_burst, numbered
from ..._times import exact_time, split_time
from ..base import _pmt
from ..base._base import WORK_DONE, Block, Buffers
from ..base._following import Following
from ._late_bursts import Timetable
from ._schedule import Clock, Schedule

_MODES = ("stream", "timed", "message")

# The scheduler calls an idle source again within 0.25 s, so only shorter waits need a sleep.
_MAX_SLEEP_S = 0.3
_MAX_LEAD_S = 3600
_MAX_REQUESTS = 65536


class _Request(NamedTuple):
    """One burst to send. Without an index it takes the next of the cycle."""

    sequence: int | None = None
    time: Fraction | None = None


class preamble_source(Following, Block):
    """Sends `count` bursts (0: no end) of sequence `index`, or of each of a list in turn.

    Modes:
        "stream": a burst every `period` samples (None: back to back), with zeros between.
        "timed": only the bursts, each with the `packet_len` and `tx_time` tags of a USRP sink.
        "message": a burst with a `packet_len` tag for each message on port `trigger`. A number
            picks the index; a dict may hold `index` and `tx_time`. Given a `clock` or a
            `start_time`, the other bursts take the next free multiple of `period`.

    In the first two modes, a message on port `index` changes the index.

    With a list of preambles, the index counts through the sequences of all. Zeros fill a shorter
    burst up to the longest.

    Args:
        peak: the largest magnitude in the whole set, which has one scale.
        samp_rate: the device's true rate, for timed bursts; by default the preamble's own.
        start_time: the first burst's device time, as seconds, (whole seconds, fraction) or a
            `uhd.time_spec`. By default it is `lead` seconds after the flowgraph starts.
        pad: zeros before and after each burst. They count in its length, and in its time.
        clock: returns the device's time, as `usrp_sink.get_time_now` does. Without it,
            `start_time` is taken to be near, or else the device to keep the host's UNIX time.
        lead: how many seconds before its time a burst is handed on. Only a finite `count` from a
            `start_time`, with no `clock`, goes as fast as the sink takes it.
        align: timed bursts start on multiples of so many samples after a whole second, which
            `period` must be too. An X410 needs that where its sample is an odd number of ticks.
    """

    def __init__(
        self,
        preamble: Preambles,
        index: int | Iterable[int] = 0,
        *,
        mode: str = "stream",
        period: int | None = None,
        count: int = 0,
        peak: float = 0.7,
        samp_rate: float | None = None,
        start_time: Any = None,
        pad: tuple[int, int] = (0, 0),
        clock: Clock | None = None,
        lead: float = 0.5,
        align: int = 1,
    ) -> None:
        if mode not in _MODES:
            raise ValueError(f"mode must be 'stream', 'timed' or 'message'; got {mode!r}")
        if clock is not None and not callable(clock):
            raise ValueError(f"clock must be a function, such as sink.get_time_now; got {clock!r}")
        self._mode, self._clock = mode, clock
        self._bursts = _padded_bursts(preamble, pad)
        self._pad, self._is_back_to_back = pad, period is None
        self._period = self._checked_period(period)
        self._count = _checks.integer("count", count, low=0)
        self._align = _checks.integer("align", align, low=1)
        if mode != "stream" and self._period % self._align:
            raise ValueError(f"period must be a multiple of align, {align}; got {self._period}")
        self._lead = _checks.real("lead", lead, 0, _MAX_LEAD_S)
        self._start_time = None if start_time is None else exact_time("start_time", start_time)
        has_time = clock is not None or start_time is not None
        self._timed = mode == "timed" or (mode == "message" and has_time)
        if self._timed or samp_rate is not None:
            samp_rate = (
                common_rate(listed(preamble), "samp_rate") if samp_rate is None else samp_rate
            )
            self._samp_rate = _checks.positive("samp_rate", samp_rate, "5e6")
        self._requests: collections.deque[_Request] = collections.deque()
        self._schedule: Schedule | None = None
        self._sent = 0
        self.set_index(index)
        self.set_peak(peak)

        super().__init__("preamble_source", outputs=[np.complex64])
        if mode == "message":
            self._receive("trigger", preamble_source._on_trigger)
        else:
            self._receive("index", preamble_source._on_index)

    def set_preamble(self, preamble: Preambles) -> None:
        """Send this preamble from the next burst on. It must fit the period and the indices."""
        bursts = _padded_bursts(preamble, self._pad)
        _checks.integer("index", max(self._indices), 0, len(bursts) - 1)
        if self._is_back_to_back and self._schedule is None:
            self._period = bursts.shape[1]
        _checks.integer("period", self._period, low=bursts.shape[1])
        self._bursts = bursts

    def set_period(self, period: int | None) -> None:
        """Use this period from the next burst on. Timed bursts keep theirs while they run."""
        checked = self._checked_period(period)
        if self._schedule is not None and period is not None and checked != self._period:
            raise ValueError("period cannot change while timed bursts are being sent")
        if self._schedule is None:
            self._period, self._is_back_to_back = checked, period is None

    def set_index(self, index: int | Iterable[int]) -> None:
        """Send this sequence, or each of these in turn, from the next burst on."""
        given = list(index) if isinstance(index, Iterable) else [index]
        if not given:
            raise ValueError("index must name at least one sequence, such as 0 or [0, 1]")
        self._indices = [self._checked_index(item) for item in given]
        self._cycle = itertools.cycle(self._indices)

    def set_peak(self, peak: float) -> None:
        """Scale the set to this largest magnitude, from the next burst on."""
        self._peak = _checks.positive("peak", peak, "0.7")

    def bursts_sent(self) -> int:
        """Return the number of bursts handed on since the flowgraph started."""
        return self._sent

    def start_time(self) -> tuple[int, float] | None:
        """Return the device time at which the periods began, once a timed source is running."""
        return None if self._schedule is None else split_time(self._schedule.time(0))

    def _timetable(self) -> Timetable | None:
        if self._schedule is None or self._mode != "timed":
            return None
        rate = Fraction(self._samp_rate)
        length = self._bursts.shape[1] / rate
        return Timetable(self._schedule.time(0), self._period / rate, length, self._sent)

    def _checked_period(self, period: int | None) -> int:
        length = self._bursts.shape[1]
        return _checks.integer("period", length if period is None else period, low=length)

    def _checked_index(self, index: Any) -> int:
        return _checks.integer("index", index, 0, len(self._bursts) - 1)

    def _on_index(self, message: _pmt.Pmt) -> None:
        self.set_index(_pmt.to_index(message))

    def _on_trigger(self, message: _pmt.Pmt) -> None:
        if len(self._requests) >= _MAX_REQUESTS:
            raise ValueError(f"{_MAX_REQUESTS} bursts are waiting already")
        index, when = _pmt.to_trigger(message)
        self._requests.append(_Request(None if index is None else self._checked_index(index), when))

    def _start(self) -> None:
        self._cycle = itertools.cycle(self._indices)
        self._sent = self._slot = self._zeros_left = 0
        self._samples_left = self._bursts[0, :0]
        self._schedule = None

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        out, written = outputs[0], 0
        while written < len(out):
            if not len(self._samples_left) and not self._zeros_left:
                if 0 < self._count == self._sent:
                    return written or WORK_DONE
                request = self._next_request(may_sleep=not written)
                if request is None:
                    break
                self._begin_burst(request, self.nitems_written(0) + written)
            written += self._continue_burst(out[written:])
        return written

    def _next_request(self, *, may_sleep: bool) -> _Request | None:
        """Return the burst that is due now, if there is one."""
        if self._timed and self._schedule is None:
            # Not in `_start`: a radio can take seconds to start, and work begins only after that.
            self._schedule = Schedule(
                self._period,
                self._samp_rate,
                self._start_time,
                self._lead,
                self._clock,
                self._align,
            )
        while self._requests and (self._requests[0].sequence or 0) >= len(self._bursts):
            self._requests.popleft()
            self._warn_once("dropped a trigger whose index the new preamble does not have")
        if self._mode == "message" and not self._requests:
            return None
        request = self._requests.popleft() if self._requests else _Request()
        if self._schedule is None or request.time is not None:
            return request
        if self._mode == "message":
            self._slot = max(self._slot, self._schedule.soonest())
        elif self._is_paced() and (wait := self._schedule.wait(self._slot)) > 0:
            if not may_sleep or wait > _MAX_SLEEP_S:
                return None
            time.sleep(wait)
        self._slot += 1
        return request._replace(time=self._schedule.time(self._slot - 1))

    def _is_paced(self) -> bool:
        return self._clock is not None or self._start_time is None or not self._count

    def _begin_burst(self, request: _Request, offset: int) -> None:
        index = next(self._cycle) if request.sequence is None else request.sequence
        self._samples_left = self._bursts[index] * np.float32(self._peak)
        self._sent += 1
        length = len(self._samples_left)
        if self._mode == "stream":
            self._zeros_left = 0 if self._is_back_to_back else max(self._period - length, 0)
            return
        self._tag_burst(offset, length, request.time)

    def _continue_burst(self, out: NDArray[np.complex64]) -> int:
        samples = min(len(out), len(self._samples_left))
        zeros = min(len(out) - samples, self._zeros_left)
        out[:samples] = self._samples_left[:samples]
        out[samples : samples + zeros] = 0
        self._samples_left = self._samples_left[samples:]
        self._zeros_left -= zeros
        return samples + zeros


def _padded_bursts(preamble: Preambles, pad: Any) -> NDArray[np.complex64]:
    """Return a row for each sequence; the largest magnitude among them all is 1."""
    pad = pad.tolist() if isinstance(pad, np.ndarray) else pad
    if not isinstance(pad, tuple | list) or len(pad) != 2:
        raise ValueError(f"pad must be (zeros before, zeros after), such as (0, 100); got {pad!r}")
    before, after = (_checks.integer("each part of pad", zeros, low=0) for zeros in pad)
    preambles = listed(preamble)
    sequences, length = numbered(preambles), before + longest_burst(preambles) + after
    _checks.fits("sequences × (burst + pad)", len(sequences) * length)
    bursts = np.zeros((len(sequences), length), np.complex64)
    for row, (each, index) in zip(bursts, sequences, strict=True):
        row[before : before + each.burst_len] = each.waveform(index)
    bursts /= np.abs(bursts).max()
    return bursts
