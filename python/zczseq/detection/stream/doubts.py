"""Signs that a burst is ambiguous although no close rival has been found for it."""

from collections.abc import Iterable

from ... import _kernel
from ..fitting import Burst, Leftover
from ..residual import Residual

# Bursts within this factor of each other's energy can trade samples.
_COMPARABLE = 10
# From this many bursts at once, wrong ones begin to turn up.
_CROWD = 5
# The ghost of a signal that is not searched for explains less of the interlace than this.
_STRANGER_SCORE = 0.5
# What lies under a burst belongs with it if it has this many times the power of a flank.
_RISE = 2


def is_entangled(burst: Burst, others: Iterable[Burst]) -> bool:
    """Whether the bursts on the air together could as well be cut into different ones.

    Cyclic shifts of each other can. So can a crowd, which at free delays explains anything.
    """
    template = burst.template
    comparable = [o for o in others if 1 / _COMPARABLE < o.energy / burst.energy < _COMPARABLE]
    shared = [burst.samples_shared_with(other) for other in comparable]
    if template.has_lookalikes and any(samples > template.resolution for samples in shared):
        return True
    return 1 + sum(samples > template.length / 2 for samples in shared) >= _CROWD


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
