# SPDX-License-Identifier: GPL-3.0-or-later
"""The designer for those who know what the link needs."""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from ..waveform import Preamble
from .alternatives import ranked, with_alternatives
from .components import Progress
from .conflicts import explain
from .deep import DEEPEST_DB, deep_designs
from .free_ranges import FreeRanges, Range
from .layouts import MAX_FFT_LEN, Layout, Needs, best_layout
from .parameters import MAX_SIZE, from_parameters

# Lets a time that is a whole number of samples count as that, however it was rounded.
_SLACK = 1e-9


def from_requirements(
    users: int,
    samp_rate: float,
    *,
    delay_spread: float = 0.0,
    max_duration: float | None = None,
    keep_free: Iterable[Range] = (),
    free_bins: Iterable[int | Range] = (),
    fft_len: int | None = None,
    favour: str = "ghosts",
    long: str | ArrayLike | None = None,
    short: str | ArrayLike | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    depth: float | Sequence[float] | None = None,
    alternatives: list[Preamble] | None = None,
) -> Preamble:
    """Return a preamble with one sequence for each of `users`.

    Its zone and prefix cover `delay_spread`, and its burst lasts at most `max_duration`. It has no
    tone on DC, in the ranges to keep free, or beyond ±40 % of `samp_rate`. `fft_len` pins the
    subcarrier spacing. The other arguments are those of `from_parameters`. Requirements that
    conflict raise a ValueError that gives the nearest ones that can be met.

    With `depth`, in dB, it is the shortest windowed burst of 120 tones or more whose spectrum is
    nowhere higher than that in the free ranges. A list gives each of `keep_free` its own.

    No other design that it knows is better in length, PAPR and ghosts at once. Those others are
    added to the list `alternatives`, if one is given, which takes longer.
    """
    users = _checks.integer("users", users, 1, MAX_SIZE)
    rate = _checks.positive("samp_rate", samp_rate, "10e6")
    delay = _checks.real("delay_spread", delay_spread, low=0) * rate * (1 - _SLACK)
    longest = math.inf
    if max_duration is not None:
        longest = _checks.positive("max_duration", max_duration, "1e-3") * rate * (1 + _SLACK)
    if fft_len is not None:
        fft_len = _checks.integer("fft_len", fft_len, 1, MAX_FFT_LEN)
    keep_free = _checks.ranges("keep_free", keep_free)
    free = FreeRanges.checked(keep_free, free_bins, rate)
    mcazac = isinstance(long, str) and long == "mcazac"
    needs = Needs(users, min(delay, MAX_FFT_LEN), longest, free, fft_len, mcazac)
    shared: dict[str, Any] = {
        "samp_rate": rate,
        "keep_free": keep_free,
        "free_bins": free.bins,
        "seed": seed,
    }
    shared |= {"favour": favour, "long": long, "short": short, "progress": progress}

    def build(layout: Layout, **more: Any) -> Preamble:
        return from_parameters(**dataclasses.asdict(layout), size=users, **shared, **more)

    if depth is not None:
        seed = _checks.integer("seed", seed, low=0)
        designs = ranked(deep_designs(needs, _depths(depth, free), rate, build, seed))
    elif first := best_layout(needs):
        designs = with_alternatives(first, needs, build, wants_all=alternatives is not None)
    else:
        raise ValueError(explain(needs, rate))
    if alternatives is not None:
        alternatives += designs[1:]
    return designs[0]


def _depths(depth: float | Sequence[float], free: FreeRanges) -> list[float]:
    """Return the depth of each range. Those given in bins take the deepest."""
    if not (free.fractions or free.bins):
        raise ValueError("a depth needs a range to keep free, such as 1 MHz to 1.04 MHz")
    given = list(depth) if isinstance(depth, Iterable) else [depth] * max(len(free.fractions), 1)
    if isinstance(depth, Iterable) and (len(given) != len(free.fractions) or not given):
        raise ValueError(
            f"depth must be one number, or one for each range of keep_free; got {given}"
        )
    depths = [_checks.real("the depth in dB", each, 1, DEEPEST_DB) for each in given]
    return depths[: len(free.fractions)] + [max(depths)] * len(free.bins)
