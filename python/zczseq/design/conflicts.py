# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying why no layout meets some requirements, and which nearby ones it would meet."""

import dataclasses
import decimal
import math
from collections.abc import Callable, Iterable
from typing import Any

from .._units import hertz, quantity, seconds
from ..analysis.cautions import MAX_OCCUPIED
from .free_ranges import FreeRanges
from .layouts import MAX_FFT_LEN, MIN_TONES, Needs, nearest_fft_len, shortest_burst

_NOTHING_FREE = FreeRanges((), ())


def explain(needs: Needs, rate: float) -> str:
    """Name the conflict, and each single change that resolves it."""
    remedies = list(_remedies(needs, rate))
    if not remedies:
        # No one change is enough, so start from the least that the spectrum could hold.
        bare = _in_any_time(needs)
        bare = bare if _works(bare) else dataclasses.replace(bare, free=_NOTHING_FREE)
        kept = "" if bare.free == needs.free else ", nothing kept free"
        burst = rounded((shortest_burst(bare) or 0) / rate, decimal.ROUND_UP)
        remedies = [f"no delay spread{kept}, any fft_len and a duration of {burst}"]
    return f"{_conflict(needs, rate)}; the nearest that works is {', or '.join(remedies)}"


def asked(needs: Needs, rate: float) -> str:
    """Return the users, the rate and the delay spread in words."""
    link = f"{_users(needs.users)} at {quantity(rate, 'S/s')}"
    is_told = 0 < needs.delay < MAX_FFT_LEN
    return f"{link} with {seconds(needs.delay / rate)} of delay spread" if is_told else link


def _conflict(needs: Needs, rate: float) -> str:
    link = asked(needs, rate)
    if needs.delay >= MAX_FFT_LEN:
        return f"the delay spread is too long for {link}: a symbol has at most 2^20 samples"
    if not _works(bare := _in_any_time(needs)) and _works(bare, free=_NOTHING_FREE):
        band = hertz(MAX_OCCUPIED / 2 * rate)
        return f"the ranges kept free leave no room within ±{band} for {link}"
    if needs.fft_len and needs.fft_len < needs.free.shortest_fft:
        return f"free bins count from DC, and an fft_len of {needs.fft_len} has none so far out"
    if needs.fft_len and needs.fft_len >= needs.max_burst_len:
        symbol, burst = seconds(needs.fft_len / rate), seconds(needs.max_burst_len / rate)
        return f"an fft_len of {needs.fft_len} lasts {symbol} and does not fit a burst of {burst}"
    link += " beside the ranges kept free" * (needs.free != _NOTHING_FREE)
    if limit := _too_short(needs, rate):
        return (
            f"{limit} is too short for {link}: each user needs a zone of its own, and the "
            f"detector {MIN_TONES} tones in all"
        )
    kind = "an MCAZAC design" if needs.mcazac else "a design"
    grid = f" on an fft_len of {needs.fft_len}" if needs.fft_len else ""
    return f"{kind} for {link}{grid} would be above the size limits"


def _too_short(needs: Needs, rate: float) -> str | None:
    """Name the user's limit on the burst's length that is in the way, if one is."""
    if _works(needs, max_burst_len=math.inf):
        return f"a burst of {seconds(needs.max_burst_len / rate)}"
    unlimited = dataclasses.replace(needs, max_burst_len=math.inf, fft_len=None)
    if needs.fft_len and (nearest_fft_len(unlimited, needs.fft_len) or 0) > needs.fft_len:
        return f"an fft_len of {needs.fft_len}"
    return None


def _remedies(needs: Needs, rate: float) -> Iterable[str]:
    if burst_len := shortest_burst(dataclasses.replace(needs, max_burst_len=math.inf)):
        yield f"a duration of {rounded(burst_len / rate, decimal.ROUND_UP)}"
    unpinned = dataclasses.replace(needs, fft_len=None)
    if needs.fft_len and (fft_len := nearest_fft_len(unpinned, needs.fft_len)):
        yield f"an fft_len of {fft_len}"
    if users := largest(lambda users: _works(needs, users=users), needs.users):
        yield _users(users)
    if needs.delay and _works(needs, delay=0):
        delay = largest(lambda delay: _works(needs, delay=delay), math.ceil(needs.delay))
        yield f"a delay spread of {rounded(delay / rate, decimal.ROUND_DOWN)}"
    if needs.free != _NOTHING_FREE and _works(needs, free=_NOTHING_FREE):
        yield _narrower_range(needs, rate) or "keeping nothing free"


def _narrower_range(needs: Needs, rate: float) -> str | None:
    """Narrow the widest range in hertz about its middle, if that is enough."""
    if not needs.free.fractions:
        return None
    *others, (low, high) = sorted(needs.free.fractions, key=lambda edges: edges[1] - edges[0])

    def printed_edges(percent: int) -> list[float]:
        cut = (1 - percent / 100) * (high - low) / 2
        return [float(f"{edge * rate:.4g}") for edge in (low + cut, high - cut)]

    def works(percent: int) -> bool:
        first, last = (edge / rate for edge in printed_edges(percent))
        return _works(needs, free=FreeRanges((*others, (first, last)), needs.free.bins))

    if percent := largest(works, 100):
        return f"the widest range cut to {' to '.join(map(hertz, printed_edges(percent)))}"
    return None


def _users(count: int) -> str:
    return f"{count} user{'s' * (count > 1)}"


def _in_any_time(needs: Needs) -> Needs:
    return dataclasses.replace(needs, delay=0, max_burst_len=math.inf, fft_len=None)


def _works(needs: Needs, **changes: Any) -> bool:
    return shortest_burst(dataclasses.replace(needs, **changes)) is not None


def largest(works: Callable[[int], bool], failing: int) -> int:
    """Return the largest number below `failing` that works, by bisection; 0 if it finds none."""
    working = 0
    while failing - working > 1:
        middle = (working + failing) // 2
        working, failing = (middle, failing) if works(middle) else (working, middle)
    return working


def rounded(time: float, rounding: str) -> str:
    """Round to the side on which the printed time still works."""
    return seconds(float(decimal.Context(3, rounding).create_decimal(f"{time:.12g}")))
