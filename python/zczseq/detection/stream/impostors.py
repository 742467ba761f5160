"""Fits that pass the threshold and have no better rival, yet are not bursts.

The threshold allows for noise that is unrelated to the sequences. A piece of a burst is related to
them, and so is what remains of a strong burst after it has been subtracted.
"""

from collections.abc import Iterable

import numpy as np

from ... import _kernel
from .. import fitting
from ..fitting import Burst, Leftover
from ..residual import Residual
from ..template import Template
from .scan import Hit

# No subtraction is trusted below this share of a burst's energy, even where there is no noise.
_DYNAMIC_RANGE = 1e-6
# Bursts that share less of their length than this only touch, and the range is single precision's.
_TOUCHING, _TOUCHING_RANGE = 1 / 8, 1e-11
# A cheap transmitter's distortion correlates with other sequences up to this share of its burst.
_DISTORTION = 3e-3
# A fit to less than this share of a burst's samples is a fragment.
_LEAST_SHARE = 1 / 3
# A burst's gain is followed over this many segments.
_SEGMENTS = 8
# What noise may add to a wobble, over the noise level.
_NOISE_WOBBLE = 2 * _SEGMENTS
# A radio's filters are followed with this many taps to each side, this many peak widths apart.
_TAPS_ASIDE, _TAP_SPACING = 5, 0.9


def is_buried(template: Template, hit: Hit, subtracted: Iterable[Burst]) -> bool:
    """Whether `hit` lies so far below a burst on the air with it that it needs no examination."""
    for burst in subtracted:
        shared = burst.samples_within(hit.start, hit.start + template.length) / template.length
        floor = _DYNAMIC_RANGE if shared > _TOUCHING else _TOUCHING_RANGE
        if shared > 0 and hit.energy < floor * burst.energy:
            return True
    return False


def is_within_distortion(burst: Burst, neighbour: Burst) -> bool:
    """Whether `burst` is on the air with a `neighbour` whose transmitter could have caused it."""
    return (
        burst.energy < _DISTORTION * neighbour.energy and burst.samples_shared_with(neighbour) > 0
    )


def is_fragment(residual: Residual, burst: Burst, left: Leftover) -> bool:
    """Whether only a small part of `burst`, which has been subtracted, was in the samples."""
    # A fit to the share s of a burst leaves a wobble of 1/s − 1 times its own energy.
    allowed = (1 / _LEAST_SHARE - 1) * burst.energy + _NOISE_WOBBLE * left.noise
    return left.coverage < _LEAST_SHARE or _segment_gains(residual, burst)[-1] > allowed


def is_residue(residual: Residual, burst: Burst, neighbour: Burst, threshold: float) -> bool:
    """Whether `burst` is only the error in a stronger `neighbour`. Both have been subtracted."""
    shared = burst.samples_shared_with(neighbour)
    if shared <= 0 or neighbour.energy <= burst.energy:
        return False
    # The neighbour's fit is no better than the noise under it, even where that noise pauses.
    with residual.restored(neighbour.origin, neighbour.model):
        noise = fitting.leftover(residual, neighbour).noise
    error = max(noise * burst.template.used, _DYNAMIC_RANGE * neighbour.energy)
    energy = error * shared / burst.template.length
    if burst.energy < threshold * (burst.energy + energy):
        return True
    with residual.restored(burst.origin, burst.model):
        errors = (explain(residual, neighbour) for explain in (_wobble, _ringing))
        return any(error.energy > burst.energy and error.competes_with(burst) for error in errors)


def _ringing(residual: Residual, burst: Burst) -> Burst:
    """Return what more a short filter on `burst` would explain."""
    step = _TAP_SPACING * burst.template.resolution
    starts = [burst.main_start + tap * step for tap in range(-_TAPS_ASIDE, _TAPS_ASIDE + 1)]
    return fitting.fit(residual, burst.template, burst.sequence, starts, burst.cfo, refine=False)


def _wobble(residual: Residual, burst: Burst) -> Burst:
    """Return what more a slow change of `burst`'s gain would explain, as phase noise causes."""
    edges, gains, energy = _segment_gains(residual, burst)
    model = burst.model * np.repeat(gains, np.diff(edges)).astype(np.complex64)
    return burst._replace(energy=energy, model=model)


def _segment_gains(residual: Residual, burst: Burst) -> tuple[list[int], list[complex], float]:
    """Return the segments' edges, the change of gain in each, and the energy that explains."""
    size, margin = burst.model.shape[1], burst.template.margin
    inner = (margin + k * (size - 2 * margin) // _SEGMENTS for k in range(1, _SEGMENTS))
    edges = [0, *inner, size]
    rest = residual.read(burst.origin, burst.end)
    return edges, *_kernel.segment_gains(burst.model, rest, edges)
