"""Whether a fitted burst stands out from the noise."""

import math

import numpy as np

from .. import fitting, paths
from ..fitting import Burst, Leftover
from ..residual import Residual
from ..thresholds import Thresholds

# Fitting the offset lifts a score by less than this factor, when there is only noise.
_OFFSET_LIFT = 1.5
# While a burst is short of its threshold, echoes are tried from this energy over the noise.
_PROMISING_ECHO = 8.0
# A bin with this share of the leftover is a tone, if there are this many: in noise, p < 1e-17.
_TONE_SHARE, _BINS_TO_TELL_A_TONE = 0.5, 64


def passed(
    residual: Residual, burst: Burst, levels: Thresholds, max_cfo: float
) -> tuple[Burst, Leftover] | None:
    """Return the fit that passes, alone or with echoes; None if there is none."""
    left = fitting.leftover(residual, burst)
    if _passes_alone(residual, burst, left, levels.score, max_cfo):
        return burst, left
    # Each path of a rich channel is noise to the others, however strong they all are.
    while grown := paths.with_next_echo(residual, burst, left, _PROMISING_ECHO):
        burst, left = grown
        if _discounted_score(burst, left) >= levels.multipath_score(len(burst.starts)):
            return grown
    return None


def _passes_alone(
    residual: Residual, burst: Burst, left: Leftover, threshold: float, max_cfo: float
) -> bool:
    score = _discounted_score(burst, left)
    is_marginal = threshold / _OFFSET_LIFT < score < threshold * _OFFSET_LIFT
    if is_marginal and abs(burst.cfo) > max_cfo:
        # The threshold pays only for the offsets that were asked for.
        guess = burst.template, burst.sequence, burst.starts, burst.cfo
        burst = fitting.fit(residual, *guess, cfo_range=(-max_cfo, max_cfo))
        score = _discounted_score(burst, fitting.leftover(residual, burst))
    return score >= threshold


def _discounted_score(burst: Burst, left: Leftover) -> float:
    # Few samples are easily explained, so a burst that is cut short has to do better.
    return max(left.score(burst), _score_beside_a_tone(burst, left)) * left.coverage


def _score_beside_a_tone(burst: Burst, left: Leftover) -> float:
    """Return the score without a bin that holds most of the leftover, as noise never does."""
    powers = np.abs(left.bins[0]).astype(float) ** 2
    share = float(powers.max() / max(powers.sum(), math.ulp(0)))
    if share < _TONE_SHARE or powers.size < _BINS_TO_TELL_A_TONE:
        return 0.0
    # At worst the tone added to the fit in phase.
    amplitude = math.sqrt(burst.energy) - math.sqrt(share * left.energy / (powers.size - 1))
    energy = max(amplitude, 0) ** 2
    return energy / (energy + (1 - share) * left.energy) if energy else 0.0
