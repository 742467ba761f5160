"""From a fit to what is reported of its channel: the echoes, and the first of them."""

import cmath
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import decision, fitting
from .decision import NoiseLevel
from .fitting import Burst
from .residual import Residual

# The start is that of the first path with this share of the strongest one's power.
FIRST_PATH = 0.01
# Near a path, a filter's ringing passes for an echo. At d peak widths it has up to this much of the
# path's power over d², which is twice a sinc's.
_RINGING = 2 / math.pi**2
# A radio's filters ring for this many peak widths.
_FILTER_WIDTHS = 6
# Paths within this many peak widths are reported as one.
_ONE_PEAK = 0.8
# The fit's rounding error lies below these decimals; a start on a sample must not fall short of it.
_DECIMALS = 7


class Paths(NamedTuple):
    """The paths that stand clear of the noise."""

    start: float
    gain: complex
    echoes: tuple[tuple[float, complex], ...]  # (delay after `start`, gain at the first antenna)


def resolved_paths(residual: Residual, burst: Burst, level: NoiseLevel) -> Paths:
    """Return the paths to report of a burst that is not cancelled."""
    first = 0
    if len(burst.starts) > 1:
        threshold = decision.echo_threshold(burst.template, level)
        burst = _refit(residual, burst, _apart(burst), threshold)
        is_ringing = _is_ringing(burst)
        widths = (np.array(burst.starts) - burst.main_start) / burst.template.resolution
        beside = widths[is_ringing & (np.abs(widths) < _FILTER_WIDTHS)]
        if beside.size > 2 and beside[0] < 0 < beside[-1]:
            # On both sides of a path it is a radio's filter, which any close paths would fit.
            burst = _refit(
                residual, burst, ~is_ringing | (np.abs(widths) >= _FILTER_WIDTHS), threshold
            )
            is_ringing = _is_ringing(burst)
        first = int(np.argmax(~is_ringing & (burst.powers >= FIRST_PATH * burst.powers.max())))
    starts = [round(own, _DECIMALS) for own in burst.starts]
    start = starts[first]
    gains = (burst.gains[0] * cmath.exp(1j * burst.cfo * (start - burst.origin))).tolist()
    echoes = tuple((own - start, gain) for own, gain in zip(starts, gains, strict=True))
    return Paths(start, gains[first], echoes)


def _apart(burst: Burst) -> NDArray[np.bool_]:
    """Return which paths have no stronger one within their peak."""
    starts, kept = np.array(burst.starts), np.zeros(len(burst.starts), dtype=bool)
    for path in np.argsort(-burst.powers):
        kept[path] = np.all(
            np.abs(starts[kept] - starts[path]) >= _ONE_PEAK * burst.template.resolution
        )
    return kept


def _refit(residual: Residual, burst: Burst, kept: NDArray[np.bool_], threshold: float) -> Burst:
    if kept.all() and min(burst.unique_energies) >= threshold:
        return burst
    guess = burst.guess._replace(starts=np.array(burst.starts)[kept].tolist())
    offset = (burst.cfo, burst.cfo)
    return fitting.fit(
        residual, burst.noise, guess, penalty=threshold, cfo_range=offset, separation=_ONE_PEAK
    )


def _is_ringing(burst: Burst) -> NDArray[np.bool_]:
    """Return at which paths the impulse response is no more than a stronger one's skirt."""
    delays = np.array(burst.starts) - burst.main_start
    steering = burst.template.steering(delays)
    gains = np.array(burst.noise.scales)[:, np.newaxis] * burst.gains
    response = np.sum(np.abs(gains @ steering @ steering.conj().T) ** 2, axis=0)
    widths = np.abs(np.subtract.outer(delays, delays)) / burst.template.resolution
    is_ringing = response < (_RINGING / np.maximum(widths, 0.5) ** 2 * response).max(axis=1)
    return np.asarray(is_ringing & (delays != 0))


def frequency_response(burst: Burst, start: float) -> NDArray[np.complex128]:
    """Return antennas × L: the gain on each tone, with the offset and the reported `start` out."""
    gains = burst.gains * cmath.exp(1j * burst.cfo * (start - burst.origin))
    if len(burst.starts) == 1:
        return gains.repeat(burst.template.used, axis=1)
    response: NDArray[np.complex128] = gains @ burst.template.steering(
        [s - start for s in burst.starts]
    )
    return response
