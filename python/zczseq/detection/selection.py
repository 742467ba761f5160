# SPDX-License-Identifier: GPL-3.0-or-later
"""Choosing among the fitted hypotheses for one burst, by the merit that `decision` defines."""

from collections.abc import Sequence

from .._kernel import NoiseShape
from . import decision
from .cancellation import Canceller
from .decision import CLEAR_LEAD, LOUD, Rule
from .fitting import Burst
from .paths import resolved_paths
from .pursuit import Hypothesis


def best_of(rule: Rule, fits: Sequence[Hypothesis]) -> Hypothesis:
    """Return the one of the largest merit, in one noise level for all."""
    if len(fits) == 1:
        return fits[0]
    level = decision.lowest(fit.level for fit in fits)
    return max(fits, key=lambda fit: rule.merit(fit.burst, level))


def select(
    canceller: Canceller, rule: Rule, noise: NoiseShape, fits: Sequence[Hypothesis]
) -> tuple[Hypothesis, bool]:
    """Return the hypothesis to report, and whether it is ambiguous."""
    best = best_of(rule, fits)
    for fit in fits:
        if fit is not best and _lead(canceller, rule, noise, fit, best) > 0:
            best = fit

    def is_close(fit: Hypothesis) -> bool:
        # With I and Q swapped, one root becomes another. So a mirror image has to fit better.
        is_exact = not fit.burst.template.is_mirror
        return _lead(canceller, rule, noise, best, fit, is_exact=is_exact) < CLEAR_LEAD

    close = (fit for fit in fits if fit is not best and is_close(fit))
    return best, any(_contradicts(canceller, fit.burst, best) for fit in close)


def _lead(
    canceller: Canceller,
    rule: Rule,
    noise: NoiseShape,
    fit: Hypothesis,
    alternative: Hypothesis,
    *,
    is_exact: bool = False,
) -> float:
    """Return the difference of two merits, with a noise level of its own for each end.

    Where only one of the two is on the air, a neighbouring signal may be far above the noise.
    """
    level = decision.lowest([fit.level, alternative.level])
    first, second = bursts = fit.burst, alternative.burst
    own, other = (rule.merit(burst, level, is_exact=is_exact) for burst in bursts)
    lead, seen = own - other, 0.0
    for lengths in 0, 1:
        begin, end = sorted(round(b.main_start) + lengths * b.template.length for b in bursts)
        if begin < end:
            end += noise.order  # the whitening filter lengthens a burst by its order
            (own, count), (other, _) = (canceller.left_by(b, begin, end) for b in bursts)
            seen += count
            # A neighbour leaves energy under both fits. If one leaves far less, that is misfit.
            if min(own, other) > max(count * level.band, max(own, other) / LOUD):
                weight = count * level.band / min(own, other)
                lead -= (1 - weight) * (other - own) / level.mean
    # With both ends missing, two shifts of one root are the same samples.
    is_shift = first.sequence != second.sequence and first.has_offset_of(second)
    return 0.0 if is_shift and not seen and first.guess.has_root_of(second.guess) else lead


def _contradicts(canceller: Canceller, alternative: Burst, best: Hypothesis) -> bool:
    """Whether the report of `best` would be wrong if `alternative` were true."""
    burst, template = best.burst, best.burst.template
    if alternative.is_same_sender(burst) and alternative.has_offset_of(burst):
        start = resolved_paths(canceller.residual, burst, best.level).start
        first, last = alternative.starts[0], alternative.starts[-1]
        return not first - template.resolution <= start <= last + template.resolution
    return alternative.competes_with(burst)
