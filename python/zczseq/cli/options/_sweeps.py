# SPDX-License-Identifier: GPL-3.0-or-later
"""Arguments that take several numbers: 1,2,5 or FIRST:LAST or FIRST:LAST:STEP, or a mix."""

import argparse
import math
from decimal import Decimal

from ._arguments import number, whole_number

_MAX_VALUES = 10_000


def sweep(text: str) -> list[float]:
    """Read a list. A range includes its last value, and its step is 1 unless given."""
    return [value for part in text.split(",") for value in _range(part)]


def whole_sweep(text: str) -> list[int]:
    """Read a list of whole numbers."""
    values = sweep(text)
    if not all(value.is_integer() for value in values):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers, such as 0,3,5")
    return [int(value) for value in values]


def time_sweep(text: str) -> list[float]:
    """Read a list of times, in which a step of 1 would leave only a range's first value."""
    for part in text.split(","):
        if part.count(":") == 1 and len(_range(part)) == 1:
            raise argparse.ArgumentTypeError(f"{part!r} needs a step, as in 0:800ns:100ns")
    return sweep(text)


def frequency_ranges(text: str) -> list[tuple[float, ...]]:
    """Read LOW:HIGH,... in Hz."""
    ranges = [tuple(map(number, part.split(":"))) for part in text.split(",") if ":" in part]
    if len(ranges) <= text.count(",") or any(len(edges) != 2 for edges in ranges):
        raise argparse.ArgumentTypeError(f"{text!r} is not LOW:HIGH in Hz, such as 200k:300k")
    return ranges


def bin_ranges(text: str) -> list[tuple[int, int]]:
    """Read LOW:HIGH,... in bins. A single bin is a range too."""
    parts = [[whole_number(edge) for edge in part.split(":")] for part in text.split(",")]
    if any(len(edges) > 2 for edges in parts):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of bins, such as -3:3,40")
    return [(edges[0], edges[-1]) for edges in parts]


def _range(text: str) -> list[float]:
    values = [number(part) for part in text.split(":")]
    if len(values) == 1:
        return values
    first, last, step, *rest = values if len(values) > 2 else [*values, 1.0]
    if rest or not step or not 0 <= (steps := (last - first) / step) < _MAX_VALUES:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not FIRST:LAST:STEP with up to {_MAX_VALUES:,} values, such as -20:-10:2"
        )
    # In decimal, so that three steps of 0.1 give 0.3.
    origin, stride = Decimal(repr(first)), Decimal(repr(step))
    return [float(origin + k * stride) for k in range(math.floor(steps + 1e-9) + 1)]
