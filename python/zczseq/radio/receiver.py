"""Bringing a USRP source's samples, with their times, out of the flowgraph."""

import queue
import time
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _checks
from .._times import join_time, split_time
from ..blocks import _pmt
from ..blocks._base import Block, Buffers
from .device import Port

_BUFFER = 2**21  # samples between the radio and Python; a stall shorter than this loses nothing
_LARGEST_PIECE = 2**18
_MOST_QUEUED = 2**25  # samples; 256 MB
_GATHER = 0.02  # seconds to let samples pile up, since a call into Python costs as much as 4000
_SILENCE = 10.0  # seconds without samples after which the radio counts as gone


class Piece(NamedTuple):
    """Consecutive samples. `stamp` is the first one's time, at the start and after each break.

    If the last samples of a run were lost, a piece with no samples gives the time of its end.
    """

    samples: NDArray[np.complex64]
    stamp: tuple[int, float] | None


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
        self._tap = _Tap(min(round(slack * port.rate), _MOST_QUEUED))
        port.block.set_min_output_buffer(0, _BUFFER)

    def connect(self, top: Any) -> None:
        top.connect(self.port.block, self._tap)

    def begin_at(self, device_time: Fraction) -> None:
        """Pass over the samples before that time."""
        self._begin = device_time

    def end_at(self, device_time: Fraction) -> None:
        """End before the sample of that time, unless the end comes sooner anyway."""
        self._end = device_time if self._end is None else min(self._end, device_time)

    def __iter__(self) -> Iterator[Piece]:
        samples, stamp = self._first_piece()
        if self._duration is not None:
            self.end_at(self.time + Fraction(self._duration))
        while (room := self._room(len(samples))) > 0:
            samples = samples[:room]
            self.time += len(samples) / self._rate
            yield Piece(samples, stamp)
            if self._room(1) <= 0:
                return
            samples, stamp = self._next_piece()
        if stamp is not None and self._end is not None:
            self.time = self._end
            yield Piece(samples[:0], split_time(self._end))

    def _room(self, without_an_end: int) -> int:
        return without_an_end if self._end is None else round((self._end - self.time) * self._rate)

    def _first_piece(self) -> Piece:
        while True:
            samples, _ = self._next_piece()
            early = min(max(0, round((self._begin - self.time) * self._rate)), len(samples))
            self.time += early / self._rate
            if early < len(samples):
                return Piece(samples[early:], split_time(self.time))

    def _next_piece(self) -> Piece:
        try:
            piece = self._tap.take(timeout=_SILENCE)
        except queue.Empty:
            reason = self._tap.error or f"the radio has sent no samples for {_SILENCE:g} s"
            raise OSError(f"receiving failed: {reason}") from None
        if piece.stamp is not None:
            self.time = join_time(piece.stamp)
        return piece


class _Tap(Block):
    """Queues its input, cut at each `rx_time` tag. A full queue holds the stream back."""

    def __init__(self, capacity: int) -> None:
        super().__init__("tap", inputs=[np.complex64])
        self._pieces: queue.SimpleQueue[Piece] = queue.SimpleQueue()
        self._capacity, self._taken = capacity, 0

    def take(self, timeout: float) -> Piece:
        piece = self._pieces.get(timeout=timeout)
        self._taken += len(piece.samples)
        return piece

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        samples, stamp = inputs[0][:_LARGEST_PIECE], None
        first, caught_up = self.nitems_read(0), len(samples) < _LARGEST_PIECE
        for tag in self.get_tags_in_window(0, 0, len(samples), pmt.intern("rx_time")):
            if tag.offset == first:
                stamp = _pmt.to_time(tag.value)
            else:
                samples, caught_up = samples[: tag.offset - first], False
        full = first - self._taken >= self._capacity
        if not full:
            self._pieces.put(Piece(samples.copy(), stamp))
            self.consume(0, len(samples))
        if full or caught_up:
            time.sleep(_GATHER)
        return 0
