"""Which shape of noise a search assumes.

A burst in a channel with little spread looks like coloured noise, and a filter would take it away.
So a search tries both shapes, and then takes its filter from what the bursts leave.
"""

from .._kernel import NoiseShape
from .cancellation import Canceller
from .template import Template

# A filter that lowers the whole band's power by this factor has seldom met a mere channel.
_CLEARLY_COLOURED = 30


def first_shapes(
    canceller: Canceller, template: Template, start: float, cfo: float
) -> list[NoiseShape]:
    """Return the shapes in which to look for a burst there, the likelier one first."""
    filtered = canceller.noise_shape(template, start, cfo)
    if not filtered.order:
        return [filtered]
    plain = canceller.noise_shape(template, start, cfo, may_filter=False)
    before, after = (canceller.level_at(each, template, start, cfo) for each in (plain, filtered))
    if before.band < _CLEARLY_COLOURED * after.band:
        return [plain, filtered]
    # No channel puts nearly all of a burst on a few tones.
    return [filtered, plain] if before.dof > template.used / 4 else [filtered]


def better_shape(
    rest: Canceller, noise: NoiseShape, template: Template, start: float, cfo: float
) -> NoiseShape | None:
    """Return the shape of what the cancelled bursts leave, if a search in it is worth its while."""
    level = rest.level_at(noise, template, start, cfo)
    if level.mean < 2 * level.floor:
        return None  # the shape of a cancellation's error means nothing
    shape = rest.noise_shape(template, start, cfo)
    if not any(shape.scales) or (shape.is_white and noise.is_white):
        return None
    is_lower = rest.level_at(shape, template, start, cfo).mean < level.mean / 2
    return shape if is_lower or (shape.order > 0) != (noise.order > 0) else None
