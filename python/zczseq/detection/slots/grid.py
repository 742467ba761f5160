# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the slots lie in a stream."""

import collections
import math


class SlotGrid:
    """Numbered slots that recur every `period` samples from the latest anchor, or once if None."""

    def __init__(self, period: float | None) -> None:
        self.period = period
        self.number = 0  # of the next slot
        self._anchor: tuple[int, float] | None = None  # a slot's number and start
        self._marks: collections.deque[float] = collections.deque()

    def next_start(self) -> float | None:
        """Return where the next slot starts, if that is known yet."""
        start = None
        if self._anchor and (self.period or self._anchor[0] == self.number):
            start = self._anchor[1] + (self.number - self._anchor[0]) * (self.period or 0)
        # A mark takes the place of the slot nearest to it, so that drift makes no slot twice.
        if self._marks and (
            start is None or (self.period and self._marks[0] - start < self.period / 2)
        ):
            start = self._marks.popleft()
            self._anchor = (self.number, start)
        return start

    def mark(self, start: float) -> None:
        """Put a slot at `start`; those after it follow from there."""
        self._marks.append(start)

    def anchor(self, number: int, start: float) -> None:
        """Say where slot `number` starts."""
        self._anchor = (number, start)

    def rescale(self, position: int, skipped: float, ratio: float) -> None:
        """Follow a stream that lost samples before `position` and runs `ratio` times as fast."""

        def moved(start: float) -> float:
            return position + (start - position - skipped) * ratio

        if self._anchor:
            self._anchor = (self._anchor[0], moved(self._anchor[1]))
        self._marks = collections.deque(moved(start) for start in self._marks)
        if self.period:
            self.period *= ratio

    def skip_before(self, position: float) -> None:
        """Pass over the slots that start before `position`."""
        while (start := self.next_start()) is not None and start < position:
            limit = min(position, self._marks[0]) if self._marks else position
            self.number += max(1, math.floor((limit - start) / self.period)) if self.period else 1
