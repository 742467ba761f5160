# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a slot that is too full for a free search: by its power, and then as a slot."""

import collections
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..residual import Residual
from ..result import Detection
from ..slots.detector import detect_slot
from ..template import Template
from .explanations import Explanation

# Where a slot is tried, in zones before the place that has the most power. The likeliest is first.
_LEADS, _ALWAYS_TRIED = (0.5, 0.25, 0.75, 0, 1, -0.5, 1.5), 3
_MOST_CROWDS = 4  # in one call
# A crowd is explained if it leaves no more than this times the power beside it, or this share.
_AS_QUIET, _MISFIT = 1.15, 2e-3
# Any signal can be fitted as a crowd, but a false fit leaves more than this share of its power.
_MOST_MISFIT = 0.03
# The most signals that are skipped after a search that found no crowd.
_MAX_BACKOFF = 64


class CrowdSearch:
    """Searches signals for crowded slots, with an exponential backoff while it finds none."""

    def __init__(self, templates: Sequence[Template], samp_rate: float, max_cfo: float) -> None:
        self._templates, self._samp_rate, self._max_cfo = templates, samp_rate, max_cfo
        self._template = max(templates, key=lambda template: template.length)
        self._backoff, self._passed = 0, 0
        self._searched = collections.deque[int](maxlen=4 * _MOST_CROWDS)

    def bursts(
        self, samples: Residual, span: tuple[int, int], tentative: Sequence[Detection]
    ) -> list[Detection]:
        """Return the bursts of the strongest signals that start within `span`.

        What a free search has found is `tentative`, and stands if nothing is better.
        """
        self._passed += 1
        if self._passed <= self._backoff:
            return list(tentative)
        length, found = self._template.length, list(tentative)
        powers = np.nansum(
            np.abs(samples.read(span[0], span[1] + length)) ** 2, axis=0, dtype=float
        )
        totals = np.cumsum(powers)
        energies, places = totals[length:] - totals[:-length], np.arange(*span) + 1
        for place in self._searched:
            energies[np.abs(places - place) < length] = 0
            found = [each for each in found if abs(each.start - place) >= length]
        for number in range(_MOST_CROWDS):
            if not energies.any():
                break
            loudest = int(places[energies.argmax()])
            near = [each for each in found if abs(each.start - loudest) < length]
            crowd = self._crowd(samples, loudest, near)
            if number == 0:
                self._backoff = 0 if crowd else min(2 * self._backoff + 1, _MAX_BACKOFF)
                self._passed = 0
            if not crowd:
                break
            found = [*(each for each in found if abs(each.start - loudest) >= length), *crowd]
            energies[np.abs(places - loudest) < length] = 0
            self._searched.append(loudest)
        return sorted(found, key=lambda each: each.start)

    def _crowd(self, samples: Residual, loudest: int, near: list[Detection]) -> Sequence[Detection]:
        """Return the bursts that explain a signal best, or none if they do not explain it."""
        reach = self._template.reach
        excerpt = samples.excerpt(*samples.held(loudest - reach // 2, loudest + 3 * reach // 2))
        nothing, best = self._explanation(excerpt, []), self._explanation(excerpt, near)
        if not near and self._misfit(nothing, nothing, loudest) == 0:  # it is only noise
            return []
        for number, lead in enumerate(_LEADS):
            if number >= _ALWAYS_TRIED and self._misfit(best, nothing, loudest) < _MISFIT:
                break
            alternative = self._explanation(excerpt, self._users(excerpt, loudest, lead))
            best = alternative if alternative.beats(best) else best
        return best.bursts if self._misfit(best, nothing, loudest) < _MOST_MISFIT else []

    def _explanation(self, excerpt: Residual, bursts: Sequence[Detection]) -> Explanation:
        return Explanation(excerpt, bursts, self._templates, self._samp_rate)

    def _users(self, excerpt: Residual, loudest: int, lead: float) -> list[Detection]:
        first = round(loudest - lead * self._template.zone)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            users = detect_slot(
                excerpt.read(first, first + self._template.length),
                [template.preamble for template in self._templates],
                samp_rate=self._samp_rate,
                max_cfo=self._max_cfo,
            )
        return [replace(each, start=each.start + first) for each in users]

    def _misfit(self, explanation: Explanation, nothing: Explanation, loudest: int) -> float:
        """Return the share of the signal's energy that is left, beyond the noise beside it."""
        first, room = loudest - explanation.excerpt.begin, round(self._template.spread)
        begin, end = max(first - room, 0), first + self._template.length + room
        flanks = [side.mean() for side in (nothing.left[:begin], nothing.left[end:]) if side.size]
        left, whole = explanation.left[begin:end].mean(), nothing.left[begin:end].mean()
        noise = min(flanks, default=0.0)
        return float(max(left - _AS_QUIET * noise, 0) / (whole or 1))
