# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantities as people write them."""

import math

SPEED_OF_LIGHT = 299_792_458.0  # m/s

_PREFIXES = {-3: "n", -2: "µ", -1: "m", 0: "", 1: "k", 2: "M", 3: "G"}


def quantity(value: float, unit: str) -> str:
    """Return `value` to four digits with an SI prefix, such as "1.92 MHz"."""
    rounded = float(f"{value:.4g}")
    thousands = math.floor(math.log10(abs(rounded)) / 3) if 0 < abs(rounded) < math.inf else 0
    thousands = min(max(thousands, min(_PREFIXES)), max(_PREFIXES))
    return f"{rounded / 1000**thousands:.4g} {_PREFIXES[thousands]}{unit}"


def hertz(value: float) -> str:
    """Return a frequency as text."""
    return quantity(value, "Hz")


def seconds(value: float) -> str:
    """Return a time as text."""
    return quantity(value, "s")
