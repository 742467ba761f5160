"""A gain that changes during a burst: phase noise, fading, an AGC, or a burst that is cut short."""

import numpy as np

from .decision import CLEAR_LEAD, NoiseLevel
from .fitting import Burst
from .residual import Residual

# The gain is followed over this many segments.
_SEGMENTS = 16


def followed(residual: Residual, burst: Burst, level: NoiseLevel) -> Burst:
    """Return a burst that is not cancelled, with a model that follows any clear change of its gain.

    If one stretch of it explains clearly more than the whole, only that is `on_air`.
    """
    first, length = round(burst.main_start) - burst.origin, burst.template.length
    inner = [first + k * length // _SEGMENTS for k in range(_SEGMENTS + 1)]
    size = burst.model.shape[1]
    edges = [0, *(min(max(edge, 0), size) for edge in inner[1:-1]), size]
    samples = residual.read(burst.origin, burst.end)
    products, energies = burst.noise.segment_products(burst.model, samples, burst.origin, edges)
    segments = list(zip(products, energies, strict=True))
    change = sum(abs(product - energy) ** 2 / energy for product, energy in segments if energy)
    has_gap = change > CLEAR_LEAD * level.mean and any(2 * p.real < e for p, e in segments)
    begin, end = _part_on_air(products, energies, level) if has_gap else (0, _SEGMENTS)
    if end - begin < _SEGMENTS:
        burst = burst._replace(on_air=(burst.origin + inner[begin], burst.origin + inner[end]))
    elif change < 3 * _SEGMENTS * level.mean:
        return burst
    # A segment that is blanked or missing keeps the gain of the whole.
    least = 1e-4 * max(energies)
    gains = [(product + least) / (energy + least) for product, energy in segments]
    middles = np.add(inner[:-1], inner[1:]) / 2
    drift = np.interp(np.arange(size), middles, gains).astype(np.complex64)
    return burst._replace(model=burst.model * drift, distortion=change)


def _part_on_air(
    products: list[complex], energies: list[float], level: NoiseLevel
) -> tuple[int, int]:
    """Return the segments from and up to which the burst explains the most, if that is clear."""
    products_to, energies_to = np.cumsum([0, *products]), np.cumsum([0, *energies])
    product = np.subtract.outer(products_to, products_to)
    energy = np.subtract.outer(energies_to, energies_to)
    explained = np.abs(product) ** 2 / np.where(energy > 0, energy, np.inf)
    end, begin = divmod(int(explained.argmax()), _SEGMENTS + 1)
    is_clear = explained[end, begin] - explained[-1, 0] > CLEAR_LEAD * level.mean
    return (begin, end) if is_clear else (0, _SEGMENTS)
