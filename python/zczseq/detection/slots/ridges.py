"""Which place on a Zadoff-Chu root's ridge a user has.

A slot hides the bursts' ends, so only `max_cfo` and the tones at the band's two edges tell.
"""

from .. import fitting, lookalikes
from ..cancellation import Canceller, Found
from ..decision import CLEAR_LEAD, FAR_HANDICAP, Rule
from ..fitting import Burst, Guess


def weigh(canceller: Canceller, rule: Rule, found: Found) -> None:
    """Move a user to the likeliest place on its ridge, and flag it if that is a close call."""
    burst, template = found.burst, found.burst.template
    others = [each.burst.guess[:2] for each in canceller.found if each is not found]
    alike = lookalikes.of(burst, rule.zone(template), rule.max_cfo + template.cfo_resolution / 4)
    rivals = [guess for guess in alike if guess[:2] not in others]
    if not rivals or found.window is None:
        return
    level = canceller.level(burst).mean
    canceller.remove(found)

    def weighed(guess: Guess) -> tuple[float, Burst]:
        free, within = (
            fitting.fit(canceller.residual, burst.noise, guess, window=found.window, cfo_range=cfos)
            for cfos in (None, (-rule.max_cfo, rule.max_cfo))
        )
        return max(within.energy / level, free.energy / level - FAR_HANDICAP), free

    (best, found.burst), (second, _), *_ = sorted(
        map(weighed, [burst.guess, *rivals]), key=lambda fit: -fit[0]
    )
    found.ambiguous |= best - second < CLEAR_LEAD
    found.level = None
    canceller.add(found)
