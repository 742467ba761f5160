# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantities as people write them."""

import math

SPEED_OF_LIGHT = 299_792_458.0  # m/s

HERTZ_IN = {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}  # each unit, in lower case
_PREFIXES = {-3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}


def significant(value: float, digits: int) -> float:
    """Round to so many significant digits."""
    return float(f"{value:.{digits}g}")


def fixed(value: float, decimals: int) -> str:
    """Return `value` with so many decimals, and never as −0."""
    return f"{round(value, decimals) + 0.0:.{decimals}f}"


def quantity(value: float, unit: str) -> str:
    """Return `value` to four digits with an SI prefix, such as "1.92 MHz"."""
    rounded = significant(value, 4)
    thousands = math.floor(math.log10(abs(rounded)) / 3) if 0 < abs(rounded) < math.inf else 0
    thousands = min(max(thousands, min(_PREFIXES)), max(_PREFIXES))
    return f"{rounded / 1000**thousands:.4g} {_PREFIXES[thousands]}{unit}"


def hertz(value: float) -> str:
    """Return a frequency as text."""
    return quantity(value, "Hz")


def seconds(value: float) -> str:
    """Return a time as text."""
    return quantity(value, "s")
