"""Adding echoes to a fitted burst, and dropping those that it does not need."""

import itertools
import math

import numpy as np

from . import fitting
from .fitting import Burst, Leftover
from .residual import Residual

# A burst has at most this many paths, and at most one for every so many subcarriers.
_MOST_PATHS, _BINS_PER_PATH = 8, 4
# Of the energy that a fit would find, the least that the delay profile shows on its grid.
_PROFILE_SHOWS = 0.72
# An echo is reported down to this share of the strongest path's energy.
WEAKEST_ECHO = 0.01
# Near a path, a filter's ringing passes for an echo. At d peak widths it has up to this much of the
# path's energy over d², which is twice a sinc's.
_RINGING = 2 / math.pi**2
# Paths within this many peak widths are reported as one.
_ONE_PEAK = 0.8


def with_path(
    residual: Residual, burst: Burst, start: float, level: float
) -> tuple[Burst, Leftover] | None:
    """Refit with a further path. None unless it explains `level` times the noise."""
    most = min(_MOST_PATHS, burst.template.used // _BINS_PER_PATH)
    if len(burst.starts) >= most or not burst.has_room_for(start):
        return None
    grown = _refit(residual, burst, [*burst.starts, start])
    if burst.template.has_high_ghosts:
        grown = _off_their_ghosts(residual, grown)
    left = fitting.leftover(residual, grown)
    return (grown, left) if grown.energy - burst.energy > level * left.noise else None


def with_next_echo(
    residual: Residual, burst: Burst, left: Leftover, level: float
) -> tuple[Burst, Leftover] | None:
    """Like `with_path`, at the delay where `left` holds the most of the burst's sequence."""
    template = burst.template
    fft_len, cp_len = template.preamble.fft_len, template.preamble.cp_len
    enough = _PROFILE_SHOWS * level * left.noise * template.used * left.present
    main_start = burst.main_start
    for cyclic_delay in template.delays_of(left.bins[0], burst.sequence, enough):
        start = left.first + cyclic_delay - cp_len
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
        burst = _without_path(residual, burst, burst.worths.index(min(burst.worths)))
        left = fitting.leftover(residual, burst)
    return burst, left


def with_distinct_paths(residual: Residual, burst: Burst) -> Burst:
    """Return the fit to report: without the faint paths that merely absorb the radios' filters."""
    while len(burst.starts) > 1:
        energies = np.minimum(np.multiply(burst.powers, burst.template.length), burst.energy)
        distances = np.abs(np.subtract.outer(burst.starts, burst.starts))
        widths = distances / burst.template.resolution + np.eye(len(energies))
        ringing = (_RINGING / widths**2).clip(WEAKEST_ECHO)
        needed = np.where(widths < _ONE_PEAK, 1, ringing) * energies
        np.fill_diagonal(needed, 0)
        shortfalls = needed.max(axis=1) / np.maximum(burst.worths, math.ulp(burst.energy))
        if shortfalls.max() <= 1:
            break
        burst = _without_path(residual, burst, int(shortfalls.argmax()))
    return burst


def main_path_alone(residual: Residual, burst: Burst) -> tuple[Burst, Leftover]:
    """Return the fit of only the strongest path."""
    alone = _refit(residual, burst, [burst.main_start])
    return alone, fitting.leftover(residual, alone)


def _off_their_ghosts(residual: Residual, burst: Burst) -> Burst:
    """Move any path that fits better t chips away: with others unfitted, it took its own ghost."""
    template, preamble = burst.template, burst.template.preamble
    period = preamble.fft_len / preamble.interlace.subband_size
    for path, hop in itertools.product(range(len(burst.starts)), (-period, period)):
        starts = list(burst.starts)
        starts[path] += hop
        if burst.has_room_for(starts[path]) and max(starts) - min(starts) <= template.spread:
            moved = fitting.fit(residual, template, burst.sequence, starts, burst.cfo, refine=False)
            if moved.energy > burst.energy:
                burst = _refit(residual, burst, starts)
    return burst


def _without_path(residual: Residual, burst: Burst, path: int) -> Burst:
    return _refit(residual, burst, burst.starts[:path] + burst.starts[path + 1 :])


def _refit(residual: Residual, burst: Burst, starts: list[float]) -> Burst:
    return fitting.fit(residual, burst.template, burst.sequence, starts, burst.cfo)
