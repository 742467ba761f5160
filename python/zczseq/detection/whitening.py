# SPDX-License-Identifier: GPL-3.0-or-later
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
    # Without noise a perfect fit leaves only zeros, which must not count as a dead antenna.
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

    Bursts can look like coloured noise: in a fading channel, or where several senders add up to a
    comb. So the plain shape comes first, unless the filter has met what no bursts could make.
    """
    shape = noise_shape(canceller, template, start, cfo)
    if not shape.order:
        return [shape]
    shapes = [shape.without_filter(), shape]
    plain, filtered = (canceller.level_at(each, template, start, cfo) for each in shapes)
    # Bursts lie on the interlace, and in most of its subbands.
    on_interlace = sum(plain.levels) * template.used / (plain.band * template.preamble.fft_len or 1)
    may_be_bursts = on_interlace > 1 / 3 and plain.dof > template.subbands / 2
    return shapes if may_be_bursts or plain.mean < _MORE_THAN_FADING * filtered.mean else [shape]


def better_shape(
    canceller: Canceller, noise: NoiseShape, template: Template, start: float, cfo: float
) -> NoiseShape | None:
    """Return the shape of what the cancelled bursts leave, if it is worth another search.

    Until they are cancelled, bursts hide weak interference, and look like coloured noise.
    """
    level = canceller.level_at(noise, template, start, cfo)
    if level.mean < 2 * level.floor:
        return None  # the shape of a cancellation's error means nothing
    shape = noise_shape(canceller, template, start, cfo)
    if not any(shape.scales) or (shape.is_white and noise.is_white):
        return None
    is_lower = canceller.level_at(shape, template, start, cfo).mean < level.mean / LOWER
    return shape if is_lower or (shape.order > 0) != (noise.order > 0) else None
