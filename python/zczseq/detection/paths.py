"""Adding echoes to a fitted burst, and dropping those that it does not need."""

import numpy as np

from . import fitting
from .fitting import Burst, Leftover
from .residual import Residual

MOST_PATHS = 8


def with_path(
    residual: Residual, burst: Burst, start: float, level: float
) -> tuple[Burst, Leftover] | None:
    """Refit with a further path. None unless it explains `level` times the noise."""
    if len(burst.starts) >= min(MOST_PATHS, burst.template.used // 4) or not burst.has_room_for(
        start
    ):
        return None
    grown = _refit(residual, burst, [*burst.starts, start])
    left = fitting.leftover(residual, grown)
    return (grown, left) if grown.energy - burst.energy > level * left.noise else None


def with_next_echo(
    residual: Residual, burst: Burst, left: Leftover, level: float
) -> tuple[Burst, Leftover] | None:
    """Like `with_path`, at the delay where `left` holds the most of the burst's sequence."""
    template = burst.template
    fft_len, cp_len = template.preamble.fft_len, template.preamble.cp_len
    profile = template.delay_profile(left.bins[0], burst.sequence)
    # On its grid the profile shows less than a fit would.
    enough = 0.6 * level * left.noise * template.used * left.present
    (places,) = np.nonzero(profile > enough)
    main_start = burst.main_start
    for place in sorted(places.tolist(), key=profile.__getitem__, reverse=True):
        start = left.first + place * fft_len / profile.size - cp_len
        delay = (start - main_start + fft_len / 2) % fft_len - fft_len / 2
        if abs(delay) <= template.spread and burst.has_room_for(main_start + delay):
            return with_path(residual, burst, main_start + delay, level)
    return None


def with_all_echoes(
    residual: Residual, burst: Burst, left: Leftover, level: float
) -> tuple[Burst, Leftover]:
    """Return the fit with exactly those paths that explain `level` times the noise."""
    while grown := with_next_echo(residual, burst, left, level):
        burst, left = grown
    while len(burst.starts) > 1 and min(burst.worths) < level * left.noise:
        weakest = burst.worths.index(min(burst.worths))
        burst = _refit(residual, burst, burst.starts[:weakest] + burst.starts[weakest + 1 :])
        left = fitting.leftover(residual, burst)
    return burst, left


def _refit(residual: Residual, burst: Burst, starts: list[float]) -> Burst:
    return fitting.fit(residual, burst.template, burst.sequence, starts, burst.cfo)
