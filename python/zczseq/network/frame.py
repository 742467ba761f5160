# SPDX-License-Identifier: GPL-3.0-or-later
"""What a hub and its nodes agree on: a beacon each period, and the answers half a period later."""

from .. import _checks
from .._units import SPEED_OF_LIGHT
from ..waveform import Preamble

ANSWER_AFTER = 0.5  # periods


def checked_period(preamble: Preamble, period: float) -> float:
    """Return a period in which beacon and answers, and the searches for them, keep apart."""
    _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
    if _checks.real("period", period) < (least := 5 * preamble.burst_len):
        raise ValueError(
            f"the period must be at least five bursts, {least:,} samples, to keep the beacon and "
            f"the answers apart; got {period:,g}"
        )
    return float(period)


def checked_beacon(preamble: Preamble, beacon: int) -> int:
    """Return the index of one of the preamble's sequences."""
    return _checks.integer("the beacon's index", beacon, 0, preamble.size - 1)


def checked_delay(delay: float, period: float) -> float:
    """Return a radio's delay that leaves the answers well between two beacons."""
    if abs(_checks.real("delay", delay)) > period / 8:
        raise ValueError(
            f"the delay must be within an eighth of the period, {period / 8:,g} samples; "
            f"got {delay:,g} samples"
        )
    return float(delay)


def metres_per_sample(samp_rate: float) -> float:
    """Return the range that makes an answer one sample later: the way there, and the way back."""
    return SPEED_OF_LIGHT / samp_rate / 2
