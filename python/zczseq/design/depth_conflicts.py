# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying why no layout reaches a depth, and which nearby requirements it would meet."""

import dataclasses
import decimal
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._units import seconds
from . import conflicts, notches
from .free_ranges import Range
from .layouts import Needs

# Added to the depths, so that a suggested remedy works with nearly any phases of the tones.
_REMEDY_MARGIN_DB = 6.0


def explain(needs: Needs, depths: Sequence[float], window: Range | None, rate: float) -> str:
    """Name the conflict, and each single change that resolves it."""
    asked, remedies = f"a depth of {max(depths):g} dB for {conflicts.asked(needs, rate)}", []
    if window is None:
        return f"the ranges kept free leave no room for {asked}; keep less free"

    def burst_len(less: float = 0, **changes: Any) -> int | None:
        aims = np.add(depths, _REMEDY_MARGIN_DB - less).tolist()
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
    if any(
        notches.shortest(needs, np.add(depths, _REMEDY_MARGIN_DB).tolist(), w, 1.0) for w in others
    ):
        remedies.append("the band on one side, by keeping the other side free too")
    cure = ", or ".join(remedies) or "any fft_len and any duration"
    return " ".join([asked, "cannot be had", *limits]) + f"; it can with {cure}"
