"""The shape of the noise that a search assumes: its colour, its pulses, each antenna's level."""

from .._kernel import NoiseShape
from .cancellation import Canceller
from .decision import LOWER
from .fitting import Burst
from .template import Template

# Whitening a burst in a fading channel lowers the level by less than this factor.
_MORE_THAN_FADING = 10


def noise_around(canceller: Canceller, burst: Burst) -> NoiseShape:
    """Return the shape of the noise around a cancelled burst."""
    noise = noise_shape(canceller, burst.template, burst.main_start, burst.cfo)
    # A burst that leaves an antenna nothing at all has not killed it.
    live, live_before = ([scale > 0 for scale in each.scales] for each in (noise, burst.noise))
    return noise if live == live_before else burst.noise


def noise_shape(canceller: Canceller, template: Template, start: float, cfo: float) -> NoiseShape:
    """Return the shape of what the residual holds under a burst there, and around it."""
    begin = round(start)
    first = begin - template.reach
    samples = canceller.residual.read(first, begin + 2 * template.reach)
    return template.noise_estimator.estimate(samples, first, begin, begin + template.length, cfo)


def first_shapes(
    canceller: Canceller, template: Template, start: float, cfo: float
) -> list[NoiseShape]:
    """Return the shapes in which to look for a burst there, until one is found.

    A filter that lowers the level only a little may have met the burst's own channel.
    """
    shape = noise_shape(canceller, template, start, cfo)
    if not shape.order:
        return [shape]
    shapes = [shape.without_filter(), shape]
    before, after = (canceller.level_at(each, template, start, cfo).mean for each in shapes)
    return [shape] if before > _MORE_THAN_FADING * after else shapes


def better_shape(
    canceller: Canceller, noise: NoiseShape, template: Template, start: float, cfo: float
) -> NoiseShape | None:
    """Return the shape of what the cancelled bursts leave, if it is worth another search.

    Under the bursts weaker interference is hidden, and their channels look like colour.
    """
    level = canceller.level_at(noise, template, start, cfo)
    if level.mean < 2 * level.floor:
        return None  # the shape of a cancellation's error means nothing
    shape = noise_shape(canceller, template, start, cfo)
    if not any(shape.scales) or (shape.is_white and noise.is_white):
        return None
    is_lower = canceller.level_at(shape, template, start, cfo).mean < level.mean / LOWER
    return shape if is_lower or (shape.order > 0) != (noise.order > 0) else None
