"""A detection in the terms of `corr_est_cc`, whose tags the stock receivers read."""

import cmath
import math

from ..detection import Detection


def peak(found: Detection, burst_len: int) -> float:
    """Return the squared correlation, not normalised, as in `corr_start` and `corr_est`."""
    return abs(found.gain * burst_len) ** 2


def estimates(found: Detection, burst_len: int, samp_rate: float) -> dict[str, float]:
    """Return the tags of the payload's first sample, which is `burst_len` after the start's."""
    late = found.start - round(found.start)
    turns = found.cfo / samp_rate * (burst_len - late)
    return {
        "corr_est": peak(found, burst_len),
        "phase_est": cmath.phase(found.gain * cmath.exp(2j * math.pi * turns)),
        "time_est": late,
        "amp_est": 1 / abs(found.gain),
    }
