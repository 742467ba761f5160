# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a slot: by the kernel's shortcut or its screen if possible, or by the full search."""

import collections
import itertools
from collections.abc import Sequence

import numpy as np

from ..decision import rule_of
from ..diagnoses import Sign
from ..receiver import Estimate
from ..shortcut import shortcut_of
from ..template import Samples, Template
from .report import User
from .screen import screen_of
from .search import SlotSearch, guard_of

# A slot with less than this share of its samples is not searched: its users cannot be separated.
LEAST_COVERAGE = 0.5
# The shortcut looks at one preamble, and at offsets within this share of a peak's width.
NARROW = 0.25


class SlotReader:
    """Reads slots by one rule. `max_cfo` is in radians per sample."""

    def __init__(
        self, templates: Sequence[Template], false_alarm: float, max_cfo: float, antennas: int
    ) -> None:
        self._rule = rule_of(tuple(templates), false_alarm, max_cfo, 0.0)
        self._template, *others = templates
        is_narrow = not others and max_cfo <= NARROW * self._template.cfo_resolution
        guard = guard_of(self._rule)
        self._shortcut = is_narrow and shortcut_of(self._template, self._rule, antennas, guard)
        self._screens = (
            [] if self._shortcut else [screen_of(t, self._rule, antennas) for t in templates]
        )

    def clear_users(
        self, samples: Samples, begin: int, starts: Sequence[float]
    ) -> list[list[User] | None]:
        """Return for each slot its users if they are clear, and else None.

        `begin` is the position of the first sample.
        """
        if not (starts and self._shortcut):
            empty = list(starts)
            for screen in self._screens:
                are_empty = screen.are_empty(samples, begin, empty) if screen and empty else []
                empty = list(itertools.compress(empty, are_empty))
            cleared = set(empty)
            return [[] if start in cleared else None for start in starts]
        template = self._template
        return [
            clear and [(Estimate(template, *fields), taps) for fields, taps in clear]  # type: ignore[misc]
            for clear in self._shortcut.slots(samples, begin, starts)
        ]

    def users(
        self, samples: Samples, start: float, signs: collections.Counter[Sign]
    ) -> tuple[list[User], bool]:
        """Return the users of a slot that starts at the fraction `start`, and whether it is cut."""
        with np.errstate(invalid="ignore", over="ignore"):  # such samples count as missing
            search = SlotSearch(samples, start, self._rule, signs)
            users = search.users() if search.coverage >= LEAST_COVERAGE else []
        for _, taps in users:
            taps.flags.writeable = False
        return users, search.coverage < 1
