# SPDX-License-Identifier: GPL-3.0-or-later
"""When a burst arrived, more steadily than its `start` says.

A radio's filters widen a path. The receiver takes that for a few paths, of which the first moves
with the noise, while their sum keeps its peak.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from .peaks import parabola
from .result import Detection
from .template import Template

# Where such a peak may lie, in peak widths after the start.
_PEAK_GRID = np.linspace(-1, 2, 193)
# Beyond one width from the peak, a skirt has less than this share of its power.
_SKIRT = 0.1


def arrival(found: Detection, template: Template) -> float:
    """Return `start`, or the response's peak if the first path may be only that peak's skirt."""
    delay, gain = max(found.paths, key=lambda path: abs(path[1]), default=(0, 0))
    widths = _PEAK_GRID[-1] if abs(found.gain) ** 2 < _SKIRT * abs(gain) ** 2 else 1
    if len(found.paths) < 2 or delay > widths * template.resolution:
        return found.start
    assert found.frequency_response is not None
    return found.start + peak_delay(template, found.frequency_response)


def peak_delay(template: Template, response: NDArray[np.complex128]) -> float:
    """Return the samples from a burst's start to the peak, near it, of its channel's response."""
    power = np.sum(np.abs(response @ _turns(template)) ** 2, axis=0)
    best = int(np.argmax(power[1:-1])) + 1
    before, peak, after = power[best - 1 : best + 2]
    step = parabola(before, peak, after)[0] if peak > max(before, after) else 0
    return float(_PEAK_GRID[best] + step * (_PEAK_GRID[1] - _PEAK_GRID[0])) * template.resolution


@functools.lru_cache(maxsize=16)
def _turns(template: Template) -> NDArray[np.complex128]:
    return template.steering((-_PEAK_GRID * template.resolution).tolist()).T
