"""The designer for those who know what the link needs."""

import dataclasses
import decimal
import math
from collections.abc import Callable, Iterable

from numpy.typing import ArrayLike

from .. import _checks
from .._units import quantity, seconds
from ..analysis.cautions import MAX_OCCUPIED
from ..waveform import Preamble
from .free_ranges import FreeRanges, Range
from .layouts import MAX_FFT_LEN, MIN_TONES, Needs, best_layout, shortest_burst
from .parameters import MAX_SIZE, Progress, from_parameters

# Lets a time that is a whole number of samples count as that, however it was rounded.
_SLACK = 1e-9
_NOTHING_FREE = FreeRanges((), ())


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
) -> Preamble:
    """Return a preamble with one sequence for each of `users`.

    Its zone and prefix cover `delay_spread`, and its burst lasts at most `max_duration`. It has no
    tone on DC, in the ranges to keep free, or beyond ±40 % of `samp_rate`. `fft_len` pins the
    subcarrier spacing. The other arguments are those of `from_parameters`. Requirements that
    conflict raise a ValueError that gives the nearest ones that can be met.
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
    if (layout := best_layout(needs)) is None:
        raise ValueError(_explain(needs, rate))
    return from_parameters(
        **dataclasses.asdict(layout),
        size=users,
        samp_rate=rate,
        keep_free=keep_free,
        free_bins=free.bins,
        favour=favour,
        long=long,
        short=short,
        seed=seed,
        progress=progress,
    )


def _explain(needs: Needs, rate: float) -> str:
    """Name the conflict, and each single change that resolves it."""
    remedies = list(_remedies(needs, rate))
    if not remedies:
        # No one change is enough, so start from the least that the spectrum could hold.
        bare = _in_any_time(needs)
        bare = bare if _works(bare) else dataclasses.replace(bare, free=_NOTHING_FREE)
        kept = "" if bare.free == needs.free else ", nothing kept free"
        burst = _rounded((shortest_burst(bare) or 0) / rate, decimal.ROUND_UP)
        remedies = [f"no delay spread{kept}, any fft_len and a duration of {burst}"]
    return f"{_conflict(needs, rate)}; the nearest that works is {', or '.join(remedies)}"


def _conflict(needs: Needs, rate: float) -> str:
    asked = f"{needs.users} user{'s' * (needs.users > 1)} at {quantity(rate, 'S/s')}"
    if needs.delay >= MAX_FFT_LEN:
        return f"the delay spread is too long for {asked}: a symbol has at most 2^20 samples"
    if needs.delay:
        asked += f" with {seconds(needs.delay / rate)} of delay spread"
    if not _works(_in_any_time(needs)):
        band = f"±{quantity(MAX_OCCUPIED / 2 * rate, 'Hz')}"
        return f"the ranges kept free leave no room within {band} for {asked}"
    if needs.fft_len and needs.fft_len < needs.free.shortest_fft:
        return f"free bins count from DC, and an fft_len of {needs.fft_len} has none so far out"
    if needs.fft_len and needs.fft_len >= needs.max_burst_len:
        symbol, burst = seconds(needs.fft_len / rate), seconds(needs.max_burst_len / rate)
        return f"an fft_len of {needs.fft_len} lasts {symbol} and does not fit a burst of {burst}"
    beside = " beside the ranges kept free" * (needs.free != _NOTHING_FREE)
    return (
        f"{_limit(needs, rate)} is too short for {asked}{beside}: each user needs a zone of its "
        f"own, and the detector {MIN_TONES} tones in all"
    )


def _limit(needs: Needs, rate: float) -> str:
    """Name the limit on the burst's length that is in the way."""
    if _works(dataclasses.replace(needs, max_burst_len=math.inf)):
        return f"a burst of {seconds(needs.max_burst_len / rate)}"
    return f"an fft_len of {needs.fft_len}" if needs.fft_len else "the largest design"


def _remedies(needs: Needs, rate: float) -> Iterable[str]:
    def works(**changes: object) -> bool:
        return _works(dataclasses.replace(needs, **changes))  # type: ignore[arg-type]

    if burst_len := shortest_burst(dataclasses.replace(needs, max_burst_len=math.inf)):
        yield f"a duration of {_rounded(burst_len / rate, decimal.ROUND_UP)}"
    if needs.fft_len and (layout := best_layout(dataclasses.replace(needs, fft_len=None))):
        yield f"an fft_len of {layout.fft_len}"
    if users := _largest(lambda users: works(users=users), needs.users):
        yield f"{users} user{'s' * (users > 1)}"
    if needs.delay and works(delay=0):
        delay = _largest(lambda delay: works(delay=delay), math.ceil(needs.delay))
        yield f"a delay spread of {_rounded(delay / rate, decimal.ROUND_DOWN)}"
    if needs.free != _NOTHING_FREE and works(free=_NOTHING_FREE):
        yield _fewer_ranges(needs, rate)


def _fewer_ranges(needs: Needs, rate: float) -> str:
    """Narrow the widest range in hertz about its middle, if that is enough."""
    if needs.free.fractions:
        *others, (low, high) = sorted(needs.free.fractions, key=lambda edges: edges[1] - edges[0])
        for share in (0.9, 0.75, 0.5, 0.25, 0.1):
            cut = (1 - share) * (high - low) / 2
            edges = [float(f"{edge * rate:.4g}") for edge in (low + cut, high - cut)]
            free = FreeRanges((*others, (edges[0] / rate, edges[1] / rate)), needs.free.bins)
            if _works(dataclasses.replace(needs, free=free)):
                return f"the widest range cut to {' to '.join(quantity(e, 'Hz') for e in edges)}"
    return "keeping nothing free"


def _in_any_time(needs: Needs) -> Needs:
    return dataclasses.replace(needs, delay=0, max_burst_len=math.inf, fft_len=None)


def _works(needs: Needs) -> bool:
    return shortest_burst(needs) is not None


def _largest(works: Callable[[int], bool], failing: int) -> int:
    """Return the largest number below `failing` that works, by bisection; 0 if it finds none."""
    working = 0
    while failing - working > 1:
        middle = (working + failing) // 2
        working, failing = (middle, failing) if works(middle) else (working, middle)
    return working


def _rounded(time: float, rounding: str) -> str:
    """Round to the side on which the printed time still works."""
    return seconds(float(decimal.Context(3, rounding).create_decimal(f"{time:.12g}")))
