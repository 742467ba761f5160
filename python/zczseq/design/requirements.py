"""The designer for those who know what the link needs."""

import dataclasses
import math
from collections.abc import Iterable

from numpy.typing import ArrayLike

from .. import _checks
from ..waveform import Preamble
from .components import Progress
from .conflicts import explain
from .free_ranges import FreeRanges, Range
from .layouts import MAX_FFT_LEN, Needs, best_layout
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
        raise ValueError(explain(needs, rate))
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
