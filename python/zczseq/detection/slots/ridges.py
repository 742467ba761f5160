# SPDX-License-Identifier: GPL-3.0-or-later
"""Which place on a Zadoff-Chu root's ridge a user has.

A slot hides the bursts' ends, so only `max_cfo` and the tones at the band's two edges tell.
"""

import functools
import math

from ..._kernel import NoiseShape
from .. import fitting, lookalikes
from ..cancellation import Canceller, Found
from ..decision import CLEAR_LEAD, FAR_HANDICAP, NEAR_OFFSET, Rule
from ..fitting import Guess
from ..mismatch import DISTORTION


def move_if_strong(canceller: Canceller, rule: Rule, found: Found) -> None:
    """Move a user whose edge tones can outweigh the odds against an offset beyond `max_cfo`.

    At the wrong place it would leave those tones, which pass for interference or further users.
    """
    burst, template = found.burst, found.burst.template
    if template.root_of(burst.sequence) is None or found.window is None:
        return
    plain = burst.noise.without_filter()
    level = canceller.level_at(plain, template, 0, burst.cfo).mean
    if 2 * burst.energy / template.used > (FAR_HANDICAP - CLEAR_LEAD) * level:
        _move(canceller, rule, found, plain, NEAR_OFFSET * template.subcarrier)


def move_or_flag(canceller: Canceller, rule: Rule, found: Found) -> None:
    """Move a user to the likeliest place within the search, and flag it if that is a close call."""
    burst, template = found.burst, found.burst.template
    if template.root_of(burst.sequence) is None or found.window is None:
        return
    # A far stronger user's phase noise has its sidebands there too.
    found.ambiguous |= any(
        burst.energy < DISTORTION * other.burst.energy
        and lookalikes.is_sideband(burst.main_path, other.burst.main_path)
        for other in canceller.found
    )
    lead = _move(canceller, rule, found, burst.noise, template.cfo_resolution / 4)
    found.ambiguous |= lead < CLEAR_LEAD


def _move(
    canceller: Canceller, rule: Rule, found: Found, noise: NoiseShape, beyond: float
) -> float:
    """Take the likeliest place up to so far `beyond` `max_cfo`, and return its lead."""
    burst, template = found.burst, found.burst.template
    alike = lookalikes.of(burst, rule.zone(template), rule.max_cfo + beyond)
    taken = [other.burst.guess[:2] for other in canceller.found if other is not found]
    if not (alternatives := [guess for guess in alike if guess[:2] not in taken]):
        return math.inf
    level = canceller.level_at(noise, template, 0, burst.cfo).mean

    def merit(guess: Guess) -> float:
        fit = functools.partial(fitting.fit, canceller.residual, noise, guess, window=found.window)
        unlikely = fit().energy / level - FAR_HANDICAP
        if abs(guess.cfo) > rule.max_cfo + template.cfo_resolution / 2:
            return unlikely
        return max(unlikely, fit(cfo_range=(-rule.max_cfo, rule.max_cfo)).energy / level)

    canceller.remove(found)
    merits = [merit(guess) for guess in (burst.guess, *alternatives)]
    second, best = sorted(merits)[-2:]
    if place := merits.index(best):
        found.burst = fitting.fit(
            canceller.residual, noise, alternatives[place - 1], window=found.window
        )
    found.level = None
    canceller.add(found)
    return best - second
