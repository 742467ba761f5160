# SPDX-License-Identifier: GPL-3.0-or-later
"""What the display remembers of each sender. It is bounded, however many detections come."""

import math
import threading
from typing import NamedTuple

from ..base._fields import Fields

# A plot over time has this many time steps. Only the last detection in each step is drawn.
_POINTS = 100


class Point(NamedTuple):
    """One detection, at the computer's time of its arrival."""

    time: float
    snr_db: float
    cfo: float


class Sender(NamedTuple):
    """One sequence of one preamble."""

    key: tuple[int, int]  # the preamble's place, and the index
    detections: int
    latest: Fields
    points: tuple[Point, ...]


class Senders:
    """The block's thread adds, and Qt's thread reads."""

    def __init__(self, span: float) -> None:
        self.span = span
        self._senders: dict[tuple[int, int], Sender] = {}
        self._lock = threading.Lock()

    def add(self, fields: Fields, now: float) -> None:
        """Take a detection that has arrived at `now` seconds."""
        key = fields.get("preamble", 0), fields.get("index")
        point = Point(now, fields.get("snr_db", 0.0), fields.get("cfo", 0.0))
        if not all(map(math.isfinite, point)):
            raise ValueError("its snr_db or its cfo is not finite")
        old, step = self._senders.get(key) or Sender(key, 0, fields, ()), self.span / _POINTS
        is_same = old.points and old.points[-1].time // step == now // step
        points = (*(old.points[:-1] if is_same else old.points[-_POINTS:]), point)
        with self._lock:
            self._senders[key] = Sender(key, old.detections + 1, fields, points)

    def all(self) -> list[Sender]:
        """Return the senders, by preamble and index."""
        with self._lock:
            return [self._senders[key] for key in sorted(self._senders)]
