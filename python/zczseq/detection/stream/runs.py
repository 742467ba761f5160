"""Bursts of one sequence that follow each other with no seam.

Where a burst is a whole number of symbols, such a run fits as well a symbol later. Only its
beginning tells where to cut it.
"""

from .. import fitting
from ..fitting import Burst
from ..residual import Residual

# A symbol earlier, a fit that is still within the run loses less than this share of one symbol's
# amplitude. One that has left the run loses all of it.
_LOSS = 0.3


def first_of_run(residual: Residual, burst: Burst, earliest: float) -> Burst:
    """Return the burst with which the run begins, from `earliest` on; else `burst` itself."""
    template, fft_len = burst.template, burst.template.preamble.fft_len
    symbols, spare = divmod(template.length, fft_len)
    if symbols == 1 or spare:
        return burst
    enough = burst.energy * (1 - _LOSS / symbols) ** 2
    while min(burst.starts) - fft_len >= earliest:
        starts = [start - fft_len for start in burst.starts]
        earlier = fitting.fit(residual, template, burst.sequence, starts, burst.cfo)
        if earlier.energy < enough:
            break
        burst = earlier
    return burst
