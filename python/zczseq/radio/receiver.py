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
from ..blocks import _pmt
from ..blocks._base import Block, Buffers
from .device import Port

_BUFFER = 2**21  # samples between the radio and Python; a stall shorter than this loses nothing
_LARGEST_PIECE = 2**18
_QUEUED_PIECES = 32
_GATHER = 0.02  # seconds to let samples pile up, since a call into Python costs as much as 4000
_SILENCE = 10.0  # seconds without samples after which the radio counts as gone


class Piece(NamedTuple):
    """Consecutive samples. `stamp` is the first one's `rx_time`, if the radio gave it one."""

    samples: NDArray[np.complex64]
    stamp: tuple[int, float] | None


class Receiver:
    """Yields what a radio receives, for `duration` seconds of device time or until `end_at`."""

    def __init__(self, port: Port, duration: float | None = None) -> None:
        self.port = port
        self.time = Fraction(0)  # of the next sample
        self._rate = Fraction(port.rate)
        self._duration = None if duration is None else _checks.positive("the duration", duration)
        self._end: Fraction | None = None
        self._tap = _Tap()
        port.block.set_min_output_buffer(0, _BUFFER)

    def connect(self, top: Any) -> None:
        top.connect(self.port.block, self._tap)

    def end_at(self, device_time: Fraction) -> None:
        """End before the sample of that time, unless the end comes sooner anyway."""
        self._end = device_time if self._end is None else min(self._end, device_time)

    def __iter__(self) -> Iterator[Piece]:
        while True:
            samples, stamp = self._next_piece()
            if stamp is not None:
                self.time = stamp[0] + Fraction(stamp[1])
                if self._duration is not None:
                    self.end_at(self.time + Fraction(self._duration))
            if self._end is not None:
                samples = samples[: max(0, round((self._end - self.time) * self._rate))]
            if not len(samples):
                return
            self.time += len(samples) / self._rate
            yield Piece(samples, stamp)

    def _next_piece(self) -> Piece:
        try:
            return self._tap.pieces.get(timeout=_SILENCE)
        except queue.Empty:
            reason = self._tap.error or f"the radio has sent no samples for {_SILENCE:g} s"
            raise OSError(f"receiving failed: {reason}") from None


class _Tap(Block):
    """Queues its input, cut at each `rx_time` tag. A full queue holds the stream back."""

    def __init__(self) -> None:
        super().__init__("tap", inputs=[np.complex64])
        self.pieces: queue.Queue[Piece] = queue.Queue(_QUEUED_PIECES)

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        samples, stamp = inputs[0][:_LARGEST_PIECE], None
        first, caught_up = self.nitems_read(0), len(samples) < _LARGEST_PIECE
        for tag in self.get_tags_in_window(0, 0, len(samples), pmt.intern("rx_time")):
            if tag.offset == first:
                stamp = _pmt.to_time(tag.value)
            else:
                samples, caught_up = samples[: tag.offset - first], False
        full = self.pieces.full()
        if not full:
            self.pieces.put(Piece(samples.copy(), stamp))
            self.consume(0, len(samples))
        if full or caught_up:
            time.sleep(_GATHER)
        return 0
