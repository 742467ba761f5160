# SPDX-License-Identifier: GPL-3.0-or-later
"""A hub's answers, summed up for each node."""

import collections
import statistics
from collections.abc import Iterable
from typing import NamedTuple

from .hub import RECENT, RangedDetection


class Presence(NamedTuple):
    """One node. All but `answers` are of the last 40 slots, or medians of its last 40 answers."""

    node: int  # its index
    answers: int
    share: float  # of the slots since it first answered
    snr_db: float
    cfo: float
    range: float


class Roll:
    """Counts the confident answers. A node is an index that has been in two slots of a few."""

    def __init__(self) -> None:
        self._counts = collections.Counter[int]()
        self._first: dict[int, int] = {}
        self._recent: dict[int, collections.deque[RangedDetection]] = {}

    def add(self, answers: Iterable[RangedDetection]) -> None:
        """Take the next ones."""
        for each in answers:
            if not (each.ambiguous or each.truncated):
                recent = self._recent.setdefault(each.index, collections.deque(maxlen=RECENT))
                if recent and each.slot - recent[-1].slot <= 2:
                    self._first.setdefault(each.index, recent[-1].slot)
                recent.append(each)
                self._counts[each.index] += 1

    def nodes(self, searched: Iterable[int]) -> list[Presence]:
        """Return each node, by index, given a hub's `searched` slots."""
        rows, searched = [], set(searched)
        for index, first in sorted(self._first.items()):
            recent, due = self._recent[index], {slot for slot in searched if slot >= first}
            share = sum(each.slot in due for each in recent) / max(len(due), 1)
            snr_db, cfo, metres = (
                statistics.median(getattr(each, name) for each in recent)
                for name in ("snr_db", "cfo", "range")
            )
            rows.append(Presence(index, self._counts[index], share, snr_db, cfo, metres))
        return rows
