"""The score that noise reaches no more often than the user allows.

A score is the share of the energy in the interlace's L bins that a hypothesis explains. In Gaussian
noise of any level it is Beta(1, L − 1) at one hypothesis. The detector takes the peak over a
continuum of delays and offsets, so what counts is the rate of peaks above a level, which is given
by the Euler characteristic of the excursion set (Rice's formula, on a sphere).
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
import scipy.optimize
import scipy.special

from .template import Template

# The default rates: per sample of a stream, and per slot.
STREAM_FALSE_ALARM, SLOT_FALSE_ALARM = 1e-12, 1e-3
# Of all false alarms, the share that goes to bursts which pass only with several paths together.
_MULTIPATH_SHARE = 0.05
# How often noise may add a path to a burst. An early one would move the start.
_FALSE_PATH = 1e-6
_HIGHEST_SCORE = 1 - 1e-9


class Thresholds:
    """The levels for one template, given its false alarms per sample and the offsets searched."""

    def __init__(self, template: Template, false_alarm: float, max_cfo: float) -> None:
        self._template, self._false_alarm, self._max_cfo = template, false_alarm, max_cfo
        self._delay_cells = max(2.0, 4 * template.spread / template.resolution)
        self.score = self._single_path_score((1 - _MULTIPATH_SHARE) * false_alarm)
        # The energy that a further path must explain, over the noise.
        self.path = energy_over_noise(_FALSE_PATH / self._delay_cells, template.used - 1)

    def multipath_score(self, paths: int) -> float:
        """Return the score that a fit of two or more paths needs when none passes alone."""
        template = self._template
        if 2 * paths > template.used:
            return 1.0
        # A union bound, over cells of half a peak's width. The offset is fitted, so it has several.
        offset_cells = 4 * (1 + self._max_cfo / template.cfo_resolution)
        cells = template.preamble.size * offset_cells * 2 / template.resolution
        patterns = scipy.special.comb(2 * self._delay_cells, paths - 1)
        allowed = _MULTIPATH_SHARE * self._false_alarm / 2 ** (paths - 1)
        tail = allowed / (cells * max(patterns, 1))
        return 1 - float(scipy.special.betaincinv(template.used - paths, paths, tail))

    def _single_path_score(self, false_alarm: float) -> float:
        def excess(score: float) -> float:
            return self._log_peak_rate(score) - math.log(false_alarm)

        # Below this the formula no longer counts peaks, and the rate stops rising.
        lowest = min(2 / self._template.used, 0.5)
        if excess(lowest) <= 0:
            return lowest
        if excess(_HIGHEST_SCORE) >= 0:
            return _HIGHEST_SCORE
        return float(scipy.optimize.brentq(excess, lowest, _HIGHEST_SCORE))

    def _log_peak_rate(self, score: float) -> float:
        """Return the log of the peaks per sample that rise above `score`, over all sequences."""
        template = self._template
        dof = template.used - 1
        rms_bandwidth = float(np.std(template.bins)) * template.subcarrier
        rms_duration = template.length / math.sqrt(12)
        along_delay = scipy.special.poch(dof + 0.5, 0.5) * math.sqrt(score * (1 - score) / math.pi)
        across_offsets = self._max_cfo * rms_duration * ((2 * dof + 1) * score - 1) / math.pi
        density = template.preamble.size * rms_bandwidth * (along_delay + across_offsets)
        return math.log(density) + (dof - 1) * math.log1p(-score)


def energy_over_noise(probability: float, dof: float) -> float:
    """Return the ratio that noise exceeds with `probability`, its level known from `dof` bins."""
    return dof * math.expm1(-math.log(probability) / dof)


def share_out(
    templates: Sequence[Template], false_alarm: float, max_cfo: float
) -> list[Thresholds]:
    """Return each template's thresholds, so that together they give `false_alarm`."""
    return [Thresholds(template, false_alarm / len(templates), max_cfo) for template in templates]


@functools.lru_cache(maxsize=64)
def slot_evidence(template: Template, antennas: int, false_alarm: float) -> float:
    """Return the level that a Gamma(`antennas`) field exceeds somewhere in a slot's zones."""
    preamble = template.preamble
    zone = preamble.interlace.subbands * preamble.chip_len
    crossings = zone * float(np.std(template.bins)) * template.subcarrier / math.sqrt(math.pi)

    def excess(level: float) -> float:
        density = math.exp((antennas - 0.5) * math.log(level) - level - math.lgamma(antennas))
        peaks = preamble.size * (scipy.special.gammaincc(antennas, level) + crossings * density)
        return float(peaks) + math.log1p(-false_alarm)

    if excess(antennas) <= 0:
        return float(antennas)
    return float(scipy.optimize.brentq(excess, antennas, 1000))
