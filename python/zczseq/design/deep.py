"""Designs whose free ranges have a stated depth, as measured on the bursts themselves."""

import dataclasses
import decimal
import itertools
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._units import hertz, seconds
from ..analysis.cautions import MAX_OCCUPIED
from ..analysis.depth import payload_depths_db, worst_depths_db
from ..waveform import Preamble
from . import conflicts, notches
from .free_ranges import Range
from .layouts import Needs
from .notches import Notched
from .offset_search import choose_offsets

Build = Callable[..., Preamble]  # takes a layout, and further arguments of `from_parameters`

DEEPEST_DB = 120  # single precision holds no more
# The tones' lobes add up by their phases, which are searched later. This first guess covers most.
_PHASES_DB, _ATTEMPTS = 2.0, 6
_SURE_DB = 6.0  # and this nearly all, so that a remedy holds
# Room for another's grid or estimate: in the bursts' spectra, and in the payload's.
_SPARE_DB, _PAYLOAD_SPARE_DB = 0.3, 1.0
# A detector needs no slot timing up to the first of these ghosts, which is worth a burst so many
# times as long. Resource blocks have the second.
_LOW_GHOST, _WORTH, _HIGH_GHOST = 0.9, 2.5, 0.985
_NARROW = 0.25  # of the usable band


def deep_designs(
    needs: Needs, depths: Sequence[float], rate: float, build: Build, seed: int
) -> list[Preamble]:
    """Return the design to take, and then a shorter one with higher ghosts if there is one."""
    aims = np.add(depths, _PHASES_DB).tolist()
    window = _widest_window(needs, aims)
    ghosts = _ghost_limits(needs, aims, window) if window else []
    designs = (_verified(needs, depths, window, ghost, build, seed) for ghost in ghosts if window)
    if window is None or (first := next(designs, None)) is None:
        raise ValueError(_explain(needs, depths, window, rate))
    _warn_if_one_sided(needs, window, rate)
    return [first, *filter(None, designs)]


def _widest_window(needs: Needs, depths: Sequence[float]) -> Range | None:
    """Return the widest that serves, in any time: a limit on the burst must not halve the band."""
    needs = dataclasses.replace(needs, max_burst_len=math.inf, fft_len=None)
    trials = itertools.product([_HIGH_GHOST, 1.0], notches.windows(needs))
    return next((w for ghost, w in trials if notches.shortest(needs, depths, w, ghost)), None)


def _ghost_limits(needs: Needs, depths: Sequence[float], window: Range) -> list[float]:
    """Return those that are worth a design, the one to take first."""
    for ghost in _HIGH_GHOST, 1.0:
        if short := notches.shortest(needs, depths, window, ghost):
            longest = min(needs.max_burst_len, _WORTH * short.burst_len)
            patient = dataclasses.replace(needs, max_burst_len=longest)
            if (low := notches.shortest(patient, depths, window, _LOW_GHOST)) is None:
                return [ghost]
            return [_LOW_GHOST, ghost] if short.burst_len < low.burst_len else [_LOW_GHOST]
    return []


def _verified(
    needs: Needs, depths: Sequence[float], window: Range, ghost: float, build: Build, seed: int
) -> Preamble | None:
    """Design with ever wider guards, until the bursts have the depths."""
    margins = np.full(len(depths), _PHASES_DB)
    for _ in range(_ATTEMPTS):
        aims = (depths + margins).tolist()
        notched = notches.shortest(needs, aims, window, ghost)
        if (notched := notched or notches.shortest(needs, aims, window, 1.0)) is None:
            break
        preamble = _built(notched, needs.users, build, seed)
        if (lacking := _lacking(preamble, depths)).max() <= 0:
            return _trimmed(preamble, depths)
        margins += np.where(lacking > 0, lacking + 1, 0)
    return None


def _built(notched: Notched, users: int, build: Build, seed: int) -> Preamble:
    offsets = choose_offsets(notched.allowed, notched.allowed, users, np.random.default_rng(seed))
    return build(notched.layout, offsets=offsets, rolloff=notched.rolloff)


def _lacking(preamble: Preamble, depths: Sequence[float]) -> NDArray[np.float64]:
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

    failing, working = 0, preamble.rolloff
    while working - failing > 1:
        middle = (failing + working) // 2
        is_deep = _lacking(with_rolloff(middle), depths).max() <= 0
        failing, working = (failing, middle) if is_deep else (middle, working)
    return with_rolloff(working)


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


def _explain(needs: Needs, depths: Sequence[float], window: Range | None, rate: float) -> str:
    """Name the conflict, and each single change that resolves it."""
    asked, remedies = f"a depth of {max(depths):g} dB for {conflicts.asked(needs, rate)}", []
    if window is None:
        return f"the ranges kept free leave no room for {asked}; keep less free"

    def burst_len(less: float = 0, **changes: Any) -> int | None:
        aims = np.add(depths, _SURE_DB - less).tolist()
        found = notches.shortest(dataclasses.replace(needs, **changes), aims, window, 1.0)
        return found.burst_len if found else None

    limits = (
        [f"within {seconds(needs.max_burst_len / rate)}"] if needs.max_burst_len < math.inf else []
    )
    if limits and (longer := burst_len(max_burst_len=math.inf)):
        remedies.append(f"a duration of {conflicts.rounded(longer / rate, decimal.ROUND_UP)}")
    if needs.fft_len:
        limits.append(f"on an fft_len of {needs.fft_len}")
        remedies += ["any fft_len"] if burst_len(fft_len=None) else []
    deepest = math.ceil(max(depths))
    if depth := conflicts.largest(lambda each: bool(burst_len(deepest - each)), deepest):
        remedies.append(f"a depth of {depth} dB")
    others = (each for each in notches.windows(needs) if each != window)
    if any(notches.shortest(needs, np.add(depths, _SURE_DB).tolist(), w, 1.0) for w in others):
        remedies.append("the band on one side, by keeping the other side free too")
    cure = ", or ".join(remedies) or "any fft_len and any duration"
    return " ".join([asked, "cannot be had", *limits]) + f"; it can with {cure}"
