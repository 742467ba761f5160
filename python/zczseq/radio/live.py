# SPDX-License-Identifier: GPL-3.0-or-later
"""Searching a radio's samples as they come, even if the search is slower than the radio.

One thread takes every sample, to measure and record it. The caller's thread searches what it can
and skips the rest, so a slow search neither loses recorded samples nor delays the end.
"""

import collections
import math
import threading
import time
from collections.abc import Iterator
from fractions import Fraction

from .._times import join_time
from ..detection import Detection
from .listener import Listener
from .receiver import Piece, Receiver

_STEP_S = 0.05  # the time that one step of the search should take
_GRACE_S = 0.3  # the time that the backlog may take once the run has ended
_MIN_STEP, _MAX_STEP = 2**12, 2**17  # samples


class LiveSearch:
    """Yields a list of detections, often empty, several times a second.

    The search may fall behind by the receiver's `capacity`, or by `most_behind` seconds if that is
    less. If `is_thorough`, it works off its backlog after the last sample, unless it is told to
    drop it.

    Attributes:
        skipped: the samples that were not searched.
        unsearched: the device times at which each stretch of them begins and ends.
    """

    def __init__(
        self,
        receiver: Receiver,
        listener: Listener,
        *,
        is_thorough: bool = False,
        most_behind: float = math.inf,
    ) -> None:
        self._capacity = int(min(receiver.capacity, most_behind * receiver.port.rate))
        self.skipped, self._is_thorough = 0, is_thorough
        self.unsearched: list[tuple[Fraction, Fraction]] = []
        self._time = Fraction(0)  # of the next sample to be searched or skipped
        self._receiver, self._listener = receiver, listener
        self._rate, self._changed = Fraction(receiver.port.rate), threading.Condition()
        self._waiting: collections.deque[Piece] = collections.deque()
        self._skips: collections.deque[tuple[int, tuple[int, float] | None]] = collections.deque()
        self._backlog, self._speed = 0, _MIN_STEP / _STEP_S  # samples, and samples a second
        self._end_by, self._abort_by, self._has_ended = math.inf, math.inf, False
        self._error: BaseException | None = None
        self._reader = threading.Thread(target=self._read, daemon=True)

    def drop_backlog(self) -> None:
        """From now on, skip any backlog that would take more than a moment."""
        self._end_by = min(self._end_by, time.monotonic() + _GRACE_S)

    def stop(self) -> None:
        """End the run now. The samples that are still on their way count too."""
        if self._abort_by == math.inf:
            self.drop_backlog()
            self._abort_by = time.monotonic() + 2 * _GRACE_S
            self._receiver.end_at(self._receiver.port.now())

    def __enter__(self) -> "LiveSearch":
        self._reader.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._receiver.abort()
        self._reader.join()

    def __iter__(self) -> Iterator[list[Detection]]:
        while (found := self._step()) is not None:
            yield found
        yield self._listener.finish()
        if self._error is not None:
            raise self._error

    def _step(self) -> list[Detection] | None:
        if time.monotonic() > self._abort_by:
            self._receiver.abort()  # the radio or the disk is behind too
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._skips or self._has_ended, _STEP_S)
            if time.monotonic() > self._end_by and self._backlog > _GRACE_S * self._speed:
                self._skip_down_to(0)
            skips, self._skips = self._skips, collections.deque()
            piece = self._take(round(min(max(_STEP_S * self._speed, _MIN_STEP), _MAX_STEP)))
            if self._has_ended and piece is None and not skips:
                return None
        found = [each for count, stamp in skips for each in self._skip(count, stamp)]
        if piece is not None:
            self._advance(piece.length, piece.stamp)
            began = time.thread_time()
            found += self._listener.search(piece)
            if piece.length >= _MIN_STEP:
                self._speed = piece.length / max(time.thread_time() - began, 1e-6)
        return found

    def _skip(self, count: int, stamp: tuple[int, float] | None) -> list[Detection]:
        begin = self._advance(count, stamp)
        if self.unsearched and self.unsearched[-1][1] == begin:
            begin = self.unsearched.pop()[0]
        self.unsearched.append((begin, self._time))
        self.skipped += count
        return self._listener.skip(count, stamp)

    def _advance(self, count: int, stamp: tuple[int, float] | None) -> Fraction:
        """Move the time past these samples, and return that of the first."""
        begin = self._time if stamp is None else join_time(stamp)
        self._time = begin + count / self._rate
        return begin

    def _take(self, most: int) -> Piece | None:
        if not self._waiting:
            return None
        samples, stamp = self._waiting.popleft()
        if samples.shape[-1] > most:
            self._waiting.appendleft(Piece(samples[..., most:], None))
        piece = Piece(samples[..., :most], stamp)
        self._backlog -= piece.length
        return piece

    def _skip_down_to(self, backlog: int) -> None:
        while self._backlog > backlog:
            piece = self._waiting.popleft()
            self._backlog -= piece.length
            if self._skips and piece.stamp is None:
                self._skips[-1] = self._skips[-1][0] + piece.length, self._skips[-1][1]
            else:
                self._skips.append((piece.length, piece.stamp))

    def _read(self) -> None:
        try:
            for piece in self._receiver:
                self._listener.keep(piece)
                with self._changed:
                    # Skip half the backlog at once, so that the searched stretches stay long.
                    if self._backlog > self._capacity:
                        self._skip_down_to(self._capacity // 2)
                    self._waiting.append(piece)
                    self._backlog += piece.length
                    self._changed.notify()
        except BaseException as error:
            self._error = error
        with self._changed:
            self._has_ended = True
            if self._error is not None or not self._is_thorough:
                self.drop_backlog()
            self._changed.notify()
