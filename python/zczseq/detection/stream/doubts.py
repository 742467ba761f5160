"""Signs that a burst is ambiguous although no close rival has been found for it."""

from ... import _kernel
from ..fitting import Burst, Leftover
from ..residual import Residual

# Bursts within this factor of each other's energy can trade samples.
_COMPARABLE = 10
# The ghost of a signal that is not searched for explains less of the interlace than this.
_STRANGER_SCORE = 0.5
# What lies under a burst belongs with it if it has this many times the power of a flank.
_RISE = 2


def is_entangled(burst: Burst, other: Burst) -> bool:
    """Whether two bursts that overlap could as well be cut into others, as cyclic shifts can."""
    return (
        burst.template is other.template
        and burst.template.has_lookalikes
        and burst.samples_shared_with(other) > burst.template.resolution
        and 1 / _COMPARABLE < other.energy / burst.energy < _COMPARABLE
    )


def is_outweighed(residual: Residual, burst: Burst, left: Leftover) -> bool:
    """Whether `burst` is a small part of something that came with it.

    That is how a burst looks whose offset is far beyond the search, or whose I and Q are swapped.
    """
    if left.score(burst) * max(burst.powers) >= _STRANGER_SCORE * sum(burst.powers):
        return False
    length = burst.end - burst.origin
    rest, count = _kernel.present_energy(residual.read(burst.origin, burst.end) - burst.model)
    flanks = (
        _kernel.present_energy(residual.read(begin, begin + length))
        for begin in (burst.origin - length, burst.end)
    )
    return rest > burst.energy and any(
        4 * present > length and rest / count > _RISE * energy / present
        for energy, present in flanks
    )
