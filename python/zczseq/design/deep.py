# SPDX-License-Identifier: GPL-3.0-or-later
"""Designs whose free ranges have a stated depth, as measured on the bursts themselves."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from .._units import hertz
from ..analysis.cautions import MAX_OCCUPIED
from ..analysis.depth import payload_depths_db, worst_depths_db
from ..waveform import Preamble
from . import conflicts, depth_conflicts, notches
from .free_ranges import Range
from .layouts import Needs
from .notches import Notched
from .offset_search import choose_offsets

Build = Callable[..., Preamble]  # takes a layout, and further arguments of `from_parameters`

DEEPEST_DB = 120  # single precision holds no more
# The depth also depends on the tones' phases, which are chosen after the layout. This margin is
# enough for most phases; if it is not, the next attempt widens it.
_PHASE_MARGIN_DB, _ATTEMPTS = 2.0, 6
# Margins for the bursts' spectra and the payload's, so that a measurement with another frequency
# grid or estimator finds the depth too.
_SPARE_DB, _PAYLOAD_SPARE_DB = 0.3, 1.0
_LOW_GHOST = 0.9  # up to this auto ghost, a detector needs no slot timing
_MAX_LENGTH_RATIO = 2.5  # a burst may be so many times as long in order to reach that
_HIGH_GHOST = 0.985  # the auto ghost of resource blocks
_NARROW = 0.25  # of the usable band


def deep_designs(
    needs: Needs, depths: Sequence[float], rate: float, build: Build, seed: int
) -> list[Preamble]:
    """Return the design to take, and then a shorter one with higher ghosts if there is one."""
    aims = np.add(depths, _PHASE_MARGIN_DB).tolist()
    window = _widest_window(needs, aims)
    ghosts = _ghost_limits(needs, aims, window) if window else []
    designs = (_verified(needs, depths, window, ghost, build, seed) for ghost in ghosts if window)
    if window is None or (first := next(designs, None)) is None:
        raise ValueError(depth_conflicts.explain(needs, depths, window, rate))
    _warn_if_one_sided(needs, window, rate)
    return [first, *filter(None, designs)]


def _widest_window(needs: Needs, depths: Sequence[float]) -> Range | None:
    """Return the widest that works. Limits on the burst are ignored, or they could narrow it."""
    needs = dataclasses.replace(needs, max_burst_len=math.inf, fft_len=None)
    trials = itertools.product([_HIGH_GHOST, 1.0], notches.windows(needs))
    return next((w for ghost, w in trials if notches.shortest(needs, depths, w, ghost)), None)


def _ghost_limits(needs: Needs, depths: Sequence[float], window: Range) -> list[float]:
    """Return the limits on the auto ghost to design for, the preferred one first."""
    for ghost in _HIGH_GHOST, 1.0:
        if short := notches.shortest(needs, depths, window, ghost):
            longest = min(needs.max_burst_len, _MAX_LENGTH_RATIO * short.burst_len)
            longer = dataclasses.replace(needs, max_burst_len=longest)
            if (low := notches.shortest(longer, depths, window, _LOW_GHOST)) is None:
                return [ghost]
            return [_LOW_GHOST, ghost] if short.burst_len < low.burst_len else [_LOW_GHOST]
    return []


def _verified(
    needs: Needs, depths: Sequence[float], window: Range, ghost: float, build: Build, seed: int
) -> Preamble | None:
    """Design with ever wider guards, until the bursts have the depths."""
    margins = np.full(len(depths), _PHASE_MARGIN_DB)
    for _ in range(_ATTEMPTS):
        aims = (depths + margins).tolist()
        notched = notches.shortest(needs, aims, window, ghost)
        if (notched := notched or notches.shortest(needs, aims, window, 1.0)) is None:
            break
        preamble = _built(notched, needs.users, build, seed)
        if (shortfall := _shortfall_db(preamble, depths)).max() <= 0:
            return _trimmed(preamble, depths)
        margins += np.where(shortfall > 0, shortfall + 1, 0)
    return None


def _built(notched: Notched, users: int, build: Build, seed: int) -> Preamble:
    offsets = choose_offsets(notched.allowed, notched.allowed, users, np.random.default_rng(seed))
    return build(notched.layout, offsets=offsets, rolloff=notched.rolloff)


def _shortfall_db(preamble: Preamble, depths: Sequence[float]) -> NDArray[np.float64]:
    """Return the dB by which each range is too shallow, in the bursts or in a payload."""
    bursts = np.subtract(worst_depths_db(preamble), _SPARE_DB)
    payload = np.subtract(payload_depths_db(preamble), _PAYLOAD_SPARE_DB)
    return np.asarray(depths - np.minimum(bursts, payload))


def _trimmed(preamble: Preamble, depths: Sequence[float]) -> Preamble:
    """Return the same with the least rolloff that a bisection finds to keep the depths."""

    def with_rolloff(rolloff: int) -> Preamble:
        return dataclasses.replace(
            preamble, cp_len=preamble.guard_len + rolloff - 1, rolloff=rolloff
        )

    def is_too_shallow(rolloff: int) -> bool:
        return bool(_shortfall_db(with_rolloff(rolloff), depths).max() > 0)

    return with_rolloff(conflicts.largest(is_too_shallow, preamble.rolloff) + 1)


def _warn_if_one_sided(needs: Needs, window: Range, rate: float) -> None:
    edge = MAX_OCCUPIED / 2
    if (width := window[1] - window[0]) < _NARROW * MAX_OCCUPIED:
        message = f"the ranges kept free leave a band of only {hertz(width * rate)}"
        warnings.warn(message, stacklevel=4)
    for low, high in needs.free.fractions:
        if -0.9 * edge < low and high < 0.9 * edge and not window[0] < low <= high < window[1]:
            warnings.warn(
                f"the band lies on one side of {hertz(low * rate)} to {hertz(high * rate)}: with "
                f"{notches.MIN_TONES} tones and this zone, no subband has room for all the ranges; "
                "narrower ranges or more users would let it use both",
                stacklevel=4,
            )
            return
