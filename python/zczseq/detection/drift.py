# SPDX-License-Identifier: GPL-3.0-or-later
"""A gain that changes during a burst: phase noise, fading, an AGC, or a burst that is cut short."""

import math

import numpy as np
from numpy.typing import NDArray

from .._kernel import DRIFT, SEGMENTS
from .decision import CLEAR_LEAD, NoiseLevel
from .fitting import Burst
from .residual import Residual

# Fitting one tone leaves about half of a gain change, which has two sidebands, but less than this
# share of another sender.
_ONE_SIDED = 0.15


def followed(residual: Residual, burst: Burst, level: NoiseLevel) -> Burst:
    """Return a burst that is not cancelled, with a model that follows any clear change of its gain.

    If one stretch of it explains clearly more than the whole, only that is `on_air`.
    """
    first, length = round(burst.main_start) - burst.origin, burst.template.length
    inner = [first + k * length // SEGMENTS for k in range(SEGMENTS + 1)]
    size = burst.model.shape[1]
    edges = [0, *(min(max(edge, 0), size) for edge in inner[1:-1]), size]
    samples = residual.read(burst.origin, burst.end)
    products, energies = burst.noise.segment_products(burst.model, samples, burst.origin, edges)
    segments = list(zip(products, energies, strict=True))
    change = sum(abs(product - energy) ** 2 / energy for product, energy in segments if energy)
    has_gap = change > CLEAR_LEAD * level.mean and any(2 * p.real < e for p, e in segments)
    begin, end = _part_on_air(products, energies, level) if has_gap else (0, SEGMENTS)
    if end - begin < SEGMENTS:
        burst = burst._replace(on_air=(burst.origin + inner[begin], burst.origin + inner[end]))
    elif change < DRIFT * SEGMENTS * level.mean or _is_a_sender(burst, segments, level):
        return burst
    # A segment that is blanked or missing keeps the gain of the whole.
    least = 1e-4 * max(energies)
    gains = [(product + least) / (energy + least) for product, energy in segments]
    middles = np.add(inner[:-1], inner[1:]) / 2
    drift = np.interp(np.arange(size), middles, gains).astype(np.complex64)
    return burst._replace(model=burst.model * drift, distortion=change)


def _is_a_sender(burst: Burst, segments: list[tuple[complex, float]], level: NoiseLevel) -> bool:
    """Whether the change is one tone, as another sender on the burst's ridge makes it.

    A radio's phase noise or gain has sidebands on both sides.
    """
    template, root = burst.template, burst.template.root_of(burst.sequence)
    if root is None or root.ridge is None or len(root.sequences) == 1:
        return False
    weights = np.sqrt([energy for _, energy in segments])
    gains = np.array([product for product, _ in segments]) / np.maximum(weights, math.ulp(0))
    times = np.arange(SEGMENTS) * template.length / SEGMENTS

    def left(*tones: NDArray[np.complex128]) -> float:
        shapes = weights[:, np.newaxis] * np.transpose([np.ones(SEGMENTS), times, *tones])
        return float(np.linalg.norm(gains - shapes @ np.linalg.lstsq(shapes, gains, None)[0]) ** 2)

    most = SEGMENTS * template.preamble.fft_len // (2 * template.length) + 1
    tones = np.exp(1j * template.subcarrier * np.outer(range(-most, most + 1), times))
    without, noise = left(), SEGMENTS * level.mean
    return without > DRIFT * noise and min(map(left, tones)) < _ONE_SIDED * without + noise


def _part_on_air(
    products: list[complex], energies: list[float], level: NoiseLevel
) -> tuple[int, int]:
    """Return the segments from and up to which the burst explains the most, if that is clear."""
    products_to, energies_to = np.cumsum([0, *products]), np.cumsum([0, *energies])
    product = np.subtract.outer(products_to, products_to)
    energy = np.subtract.outer(energies_to, energies_to)
    explained = np.abs(product) ** 2 / np.where(energy > 0, energy, np.inf)
    end, begin = divmod(int(explained.argmax()), SEGMENTS + 1)
    is_clear = explained[end, begin] - explained[-1, 0] > CLEAR_LEAD * level.mean
    return (begin, end) if is_clear else (0, SEGMENTS)
