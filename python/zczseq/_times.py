"""Device times as exact fractions of seconds: a double holds today's date only to 238 ns."""

from fractions import Fraction
from typing import Any

from . import _checks


def exact_time(name: str, value: Any) -> Fraction:
    """Read seconds, (whole seconds, fraction) or a `uhd.time_spec`."""
    if hasattr(value, "get_full_secs"):
        value = value.get_full_secs(), value.get_frac_secs()
    if isinstance(value, tuple | list) and len(value) == 2:
        seconds = _checks.integer(f"the whole seconds of {name}", value[0], 0, 2**62)
        return seconds + Fraction(_checks.real(f"the fraction of {name}", value[1], 0, 1))
    seconds_as_float = _checks.real(name, value, 0, 2**62)
    return value if isinstance(value, Fraction) else Fraction(seconds_as_float)


def split_time(seconds: Fraction) -> tuple[int, float]:
    """Return (whole seconds, fraction), the fraction below 1 even after rounding."""
    whole, fraction = divmod(seconds, 1)
    return (whole, float(fraction)) if float(fraction) < 1 else (whole + 1, 0.0)


def join_time(time: tuple[int, float]) -> Fraction:
    """Undo `split_time`."""
    return time[0] + Fraction(time[1])
