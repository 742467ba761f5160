# SPDX-License-Identifier: GPL-3.0-or-later
"""Device times, as pairs or as exact fractions: a double holds today's date only to 238 ns."""

import math
from fractions import Fraction
from typing import Any

from . import _checks

# Whole seconds and a fraction of one.
Time = tuple[int, float]


def exact_time(name: str, value: Any) -> Fraction:
    """Read seconds, (whole seconds, fraction) or a `uhd.time_spec`."""
    if hasattr(value, "get_full_secs"):
        value = value.get_full_secs(), value.get_frac_secs()
    if isinstance(value, tuple | list) and len(value) == 2:
        seconds = _checks.integer(f"the whole seconds of {name}", value[0], 0, 2**62)
        return seconds + Fraction(_checks.real(f"the fraction of {name}", value[1], 0, 1))
    seconds_as_float = _checks.real(name, value, 0, 2**62)
    return value if isinstance(value, Fraction) else Fraction(seconds_as_float)


def normalised(seconds: int, fraction: float) -> Time:
    """Return the same time with its fraction from 0 up to 1."""
    whole = math.floor(fraction)
    fraction -= whole
    return (seconds + whole, fraction) if fraction < 1 else (seconds + whole + 1, 0.0)


def checked_time(seconds: int, fraction: float) -> Time:
    """Return a caller's time, checked and normalised."""
    return normalised(_checks.integer("seconds", seconds), _checks.real("fraction", fraction))


def seconds_between(earlier: Time, later: Time) -> float:
    """Return `later` − `earlier`."""
    return (later[0] - earlier[0]) + (later[1] - earlier[1])


def split_time(seconds: Fraction) -> Time:
    """Return (whole seconds, fraction)."""
    whole, fraction = divmod(seconds, 1)
    return normalised(whole, float(fraction))


def join_time(time: Time) -> Fraction:
    """Undo `split_time`."""
    return time[0] + Fraction(time[1])
