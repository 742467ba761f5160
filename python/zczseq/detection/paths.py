# SPDX-License-Identifier: GPL-3.0-or-later
"""From a fit to what is reported of its channel: the echoes, and the first of them."""

import cmath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernel import FILTER_WIDTHS, FIRST_PATH, ONE_PEAK, RINGING, START_DECIMALS
from . import decision, fitting
from .decision import NoiseLevel
from .fitting import Burst
from .residual import Residual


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
        beside = widths[is_ringing & (np.abs(widths) < FILTER_WIDTHS)]
        if beside.size > 2 and beside[0] < 0 < beside[-1]:
            # On both sides of a path it is a radio's filter, which any close paths would fit.
            burst = _refit(
                residual, burst, ~is_ringing | (np.abs(widths) >= FILTER_WIDTHS), threshold
            )
            is_ringing = _is_ringing(burst)
        first = int(np.argmax(~is_ringing & (burst.powers >= FIRST_PATH * burst.powers.max())))
    starts = [round(own, START_DECIMALS) for own in burst.starts]
    start = starts[first]
    gains = (burst.gains[0] * cmath.exp(1j * burst.cfo * (start - burst.origin))).tolist()
    echoes = tuple((own - start, gain) for own, gain in zip(starts, gains, strict=True))
    return Paths(start, gains[first], echoes)


def _apart(burst: Burst) -> NDArray[np.bool_]:
    """Return which paths have no stronger one within their peak."""
    starts, kept = np.array(burst.starts), np.zeros(len(burst.starts), dtype=bool)
    for path in np.argsort(-burst.powers):
        kept[path] = np.all(
            np.abs(starts[kept] - starts[path]) >= ONE_PEAK * burst.template.resolution
        )
    return kept


def _refit(residual: Residual, burst: Burst, kept: NDArray[np.bool_], threshold: float) -> Burst:
    if kept.all() and min(burst.unique_energies) >= threshold:
        return burst
    guess = burst.guess._replace(starts=np.array(burst.starts)[kept].tolist())
    offset = (burst.cfo, burst.cfo)
    return fitting.fit(
        residual, burst.noise, guess, penalty=threshold, cfo_range=offset, separation=ONE_PEAK
    )


def _is_ringing(burst: Burst) -> NDArray[np.bool_]:
    """Return at which paths the impulse response is no more than a stronger one's skirt."""
    delays = np.array(burst.starts) - burst.main_start
    steering = burst.template.steering(delays)
    gains = np.array(burst.noise.scales)[:, np.newaxis] * burst.gains
    response = np.sum(np.abs(gains @ steering @ steering.conj().T) ** 2, axis=0)
    widths = np.abs(np.subtract.outer(delays, delays)) / burst.template.resolution
    is_ringing = response < (RINGING / np.maximum(widths, 0.5) ** 2 * response).max(axis=1)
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
