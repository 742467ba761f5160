# SPDX-License-Identifier: GPL-3.0-or-later
"""A design and its alternatives: the best layouts of shorter bursts, each designed in full.

A layout's cost can only guess what the searches will reach, and they do worse on a larger problem.
So a shorter design can turn out better on every metric, and then takes the first one's place.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

from ..analysis.envelope import oversampled_papr_db
from ..analysis.ghosts import auto_ghosts, cross_ghosts
from ..detection import ghost_levels
from ..waveform import Preamble, interlaced_set
from .difference_sets import welch_bound
from .layout_costs import AMPLE_TONES
from .layouts import Layout, Needs, best_layout, shortest_burst

# An alternative has at least so many subcarriers in a subband for each user. In a denser one,
# most tones meet another at a carrier offset of whole subcarriers.
_LEAST_SPARSITY = 2.5
_NEARLY_SHORTEST, _CLEARLY_SHORTER = 1.15, 0.8
_TIE = 1e-3


class Metrics(NamedTuple):
    """What a design is compared by. Less is better in each."""

    burst_len: int
    papr_db: float
    auto_ghost: float
    cross_ghost: float

    @classmethod
    def of(cls, preamble: Preamble) -> "Metrics":
        """Measure a design."""
        sequence_set = interlaced_set(preamble, "the designer")
        return cls(
            preamble.burst_len,
            oversampled_papr_db(sequence_set.sequences),
            float(auto_ghosts(preamble.interlace).max()),
            float(cross_ghosts(preamble.interlace, sequence_set.short).max()),
        )

    def beats(self, other: "Metrics") -> bool:
        """Whether it is better on every metric."""
        return all(own < theirs - _TIE for own, theirs in zip(self, other, strict=True))


def shared_tones(preamble: Preamble) -> float:
    """Return the largest share of the offsets that meet another at a shift of whole subcarriers."""
    interlace = preamble.interlace
    meetings = ghost_levels.shared_tones(interlace.offsets, interlace.subband_size)[0, 1:]
    return round(float(meetings.max())) / interlace.size if meetings.size else 1.0


def ranked(designs: list[Preamble]) -> list[Preamble]:
    """Return the designs, with the first that no other one beats moved to the front."""
    metrics = [Metrics.of(each) for each in designs] if len(designs) > 1 else []
    unbeaten = (k for k, own in enumerate(metrics) if not any(c.beats(own) for c in metrics))
    best = next(unbeaten, 0)
    return [designs[best], *designs[:best], *designs[best + 1 :]]


def with_alternatives(
    layout: Layout, needs: Needs, build: Callable[[Layout], Preamble], *, wants_all: bool
) -> list[Preamble]:
    """Return the design to take, then its alternatives: all, or those that might have won."""
    first = build(layout)
    # A difference set shares fewer tones at a carrier offset than any denser alternative does.
    bound = welch_bound(layout.subband_size, needs.users)
    is_safe = auto_ghosts(first.interlace).max() <= bound + _TIE
    if is_safe and not wants_all:
        return [first]
    designs = [first, *map(build, _shorter_layouts(layout, needs))]
    return designs if is_safe else ranked(designs)


def _shorter_layouts(first: Layout, needs: Needs) -> list[Layout]:
    """Return the best layout midway to the shortest with as many tones, and that one."""
    needs = dataclasses.replace(
        needs,
        least_tones=min(needs.users * first.subbands, AMPLE_TONES),
        least_size=min(math.ceil(_LEAST_SPARSITY * needs.users), first.subband_size),
    )
    layouts, longest = [], first.fft_len + first.cp_len
    shortest = _NEARLY_SHORTEST * (shortest_burst(needs) or longest)
    for most in math.sqrt(shortest * longest), shortest:
        if most <= _CLEARLY_SHORTER * longest and (
            layout := best_layout(dataclasses.replace(needs, max_burst_len=most))
        ):
            layouts.append(layout)
            longest = layout.fft_len + layout.cp_len
    return layouts
