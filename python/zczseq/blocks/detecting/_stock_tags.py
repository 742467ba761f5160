# SPDX-License-Identifier: GPL-3.0-or-later
"""A detection in the terms of `corr_est_cc`, whose tags the stock receivers read."""

import cmath
import math

from ...detection import Detection


def gain_at(found: Detection, antenna: int) -> complex:
    """Return an antenna's gain at `start`. Only the first antenna's is a field of the detection."""
    if antenna == 0 or found.frequency_response is None:
        return found.gain
    # The mean over the tones is the correlation at `start`, which `corr_est_cc` would measure.
    return complex(found.frequency_response[antenna].mean())


def peak(gain: complex, burst_len: int) -> float:
    """Return the squared correlation, not normalised, as in `corr_start` and `corr_est`."""
    return abs(gain * burst_len) ** 2


def estimates(
    found: Detection, gain: complex, burst_len: int, samp_rate: float
) -> dict[str, float]:
    """Return the tags of the payload's first sample, which is `burst_len` after the start's."""
    late = found.start - round(found.start)
    turns = found.cfo / samp_rate * (burst_len - late)
    return {
        "corr_est": peak(gain, burst_len),
        "phase_est": cmath.phase(gain * cmath.exp(2j * math.pi * turns)),
        "time_est": late,
        "amp_est": 1 / abs(gain) if gain else 0.0,  # a dead antenna has no level to restore
    }
