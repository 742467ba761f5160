# SPDX-License-Identifier: GPL-3.0-or-later
"""Bringing a radio's samples, with their times, out of the flowgraph."""

import contextlib
import queue
import time
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._times import join_time, split_time
from ..blocks.base import _pmt
from ..blocks.base._base import Block, Buffers
from ..blocks.base._pieces import pieces
from .port import Port

_BUFFER = 2**21  # samples between the radio and Python; a stall shorter than this loses nothing
_MAX_PIECE = 2**18
_MAX_QUEUED = 2**25  # samples; 256 MB
# Seconds to let samples gather, since a call into Python costs as much as 4000 samples do.
_GATHER = 0.02
_POLL = 0.05  # seconds
_SILENCE = 10.0  # seconds without samples after which the radio counts as gone


class Piece(NamedTuple):
    """Consecutive samples, or channels × samples if there are several channels.

    `stamp` is the first one's time, at the start and after each break. If the last samples of a run
    were lost, a piece with no samples gives the time of its end.
    """

    samples: NDArray[np.complex64]
    stamp: tuple[int, float] | None

    @property
    def length(self) -> int:
        return int(self.samples.shape[-1])


class Receiver:
    """Yields what a radio receives, for `duration` seconds of device time or until `end_at`.

    Its reader may fall behind by `slack` seconds, as far as memory allows, and lose nothing.
    """

    def __init__(self, port: Port, duration: float | None = None, *, slack: float = 2) -> None:
        self.port = port
        self.time = Fraction(0)  # of the next sample
        self._rate = Fraction(port.rate)
        self._duration = None if duration is None else _checks.positive("the duration", duration)
        self._begin = Fraction(0)
        self._end: Fraction | None = None
        channels = len(port.channels)
        self.capacity = min(round(slack * port.rate), _MAX_QUEUED // channels)  # samples
        self._tap = _Tap(channels, self.capacity)
        self._is_aborted = False
        for place in range(channels):
            port.block.set_min_output_buffer(place, _BUFFER)

    def connect(self, top: Any) -> None:
        for place in range(len(self.port.channels)):
            top.connect((self.port.block, place), (self._tap, place))

    def abort(self) -> None:
        """End without the samples that are on their way. Any thread may call this."""
        self._is_aborted = True

    def begin_at(self, device_time: Fraction) -> None:
        """Pass over the samples before that time."""
        self._begin = device_time

    def end_at(self, device_time: Fraction) -> None:
        """End before the sample of that time, unless the end comes sooner anyway."""
        self._end = device_time if self._end is None else min(self._end, device_time)

    def __iter__(self) -> Iterator[Piece]:
        with contextlib.suppress(_AbortedError):
            yield from self._pieces()

    def _pieces(self) -> Iterator[Piece]:
        samples, stamp = self._first_piece()
        if self._duration is not None:
            self.end_at(self.time + Fraction(self._duration))
        while (room := self._samples_left(samples.shape[-1])) > 0:
            samples = samples[..., :room]
            self.time += samples.shape[-1] / self._rate
            yield Piece(samples, stamp)
            if self._samples_left(1) <= 0:
                return
            samples, stamp = self._next_piece()
        if stamp is not None and self._end is not None:
            self.time = self._end
            yield Piece(samples[..., :0], split_time(self._end))

    def _samples_left(self, without_an_end: int) -> int:
        return without_an_end if self._end is None else round((self._end - self.time) * self._rate)

    def _first_piece(self) -> Piece:
        while True:
            piece = self._next_piece()
            early = min(max(0, round((self._begin - self.time) * self._rate)), piece.length)
            self.time += early / self._rate
            if early < piece.length:
                return Piece(piece.samples[..., early:], split_time(self.time))

    def _next_piece(self) -> Piece:
        deadline = time.monotonic() + _SILENCE
        while not self._is_aborted:
            with contextlib.suppress(queue.Empty):
                piece = self._tap.take(timeout=_POLL)
                if piece.stamp is not None:
                    self.time = join_time(piece.stamp)
                return piece
            reason = self._tap.error or getattr(self.port.block, "error", None)
            if reason or time.monotonic() > deadline:
                reason = reason or f"the radio has sent no samples for {_SILENCE:g} s"
                raise OSError(f"receiving failed: {reason}")
        raise _AbortedError


class _AbortedError(Exception):
    pass


class _Tap(Block):
    """Queues its input, cut at each `rx_time` tag. A full queue holds the stream back."""

    def __init__(self, channels: int, capacity: int) -> None:
        super().__init__("tap", inputs=[np.complex64] * channels)
        self._pieces: queue.SimpleQueue[Piece] = queue.SimpleQueue()
        self._capacity, self._taken = capacity, 0

    def take(self, timeout: float) -> Piece:
        piece = self._pieces.get(timeout=timeout)
        self._taken += piece.length
        return piece

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        count, first = min(_MAX_PIECE, *map(len, inputs)), self.nitems_read(0)
        is_full = first - self._taken >= self._capacity
        if not is_full:
            for samples, tags in pieces(self, [each[:count] for each in inputs], first):
                stamp = _pmt.to_time(tags["rx_time"]) if "rx_time" in tags else None
                self._pieces.put(Piece(np.require(samples, requirements="O"), stamp))
            self.consume_each(count)
        if is_full or count < _MAX_PIECE:
            time.sleep(_GATHER)
        return 0
