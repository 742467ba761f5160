# SPDX-License-Identifier: GPL-3.0-or-later
"""What is reported of a slot once it has been explained: its users, each with its taps."""

import numpy as np

from ..._kernel import NoiseShape
from .. import fitting, mismatch
from ..cancellation import Found
from ..diagnoses import Sign
from ..fitting import Guess
from ..receiver import Estimate, Receiver
from ..residual import Residual
from ..template import Template
from . import taps
from .taps import Taps

User = tuple[Estimate, Taps]


def users(receiver: Receiver, noise: NoiseShape, samples: Residual, *, is_full: bool) -> list[User]:
    """Return the users that the receiver has cancelled from `samples`, by preamble and index.

    If the slot `is_full`, something fills its taps. That may be every user in a dense channel, so
    the others are added as ambiguous, and the taps are the plain ones.
    """
    canceller, rule, start = receiver.canceller, receiver.rule, receiver.rule.slot_start
    if len(canceller.found) == 1:
        receiver.complete(canceller.found[0])
    if is_full and len(rule.templates) == 1:
        _add_possible_users(receiver, noise, rule.templates[0])
    reported: list[User] = []
    for template in rule.templates:
        if estimates := _estimates(receiver, template):
            plain = taps.exact_taps(samples, noise, template, start)
            if plain is None and is_full:
                plain = taps.taps_of(template, taps.tones_in(samples, noise, template, start))
            responses = (
                taps.responses(estimates, canceller.residual, noise, start)
                if plain is None
                else [plain[:, estimate.sequence] for estimate in estimates]
            )
            reported += zip(estimates, responses, strict=True)
    if not reported and any(found.burst.template.is_mirror for found in canceller.found):
        receiver.signs[Sign.SWAPPED] += 1
    elif reported and mismatch.is_disturbed(canceller, canceller.found[0].burst):
        receiver.signs[Sign.INTERFERENCE] += len(reported)
    return reported


def _estimates(receiver: Receiver, template: Template) -> list[Estimate]:
    """Return one preamble's users. One outside the search is flagged."""
    canceller, rule = receiver.canceller, receiver.rule
    total, estimates = sum(found.burst.energy for found in canceller.found), []
    # Further off in frequency, a burst belongs to another interlace.
    widest = rule.widest_cfo(template)
    for found in sorted(canceller.found, key=lambda found: found.burst.sequence):
        burst = found.burst
        is_silent = found.is_silent or mismatch.is_image(canceller, burst)
        if burst.template is template and abs(burst.cfo) <= widest and not is_silent:
            level = canceller.level(burst)
            estimate = receiver.estimate(found, level)
            ambiguous = found.ambiguous or rule.handicap(template, burst.cfo, estimate.start) > 0
            score = burst.energy / (total + level.energy)
            estimates.append(estimate._replace(ambiguous=ambiguous, score=score))
    return estimates


def _add_possible_users(receiver: Receiver, noise: NoiseShape, template: Template) -> None:
    """Add the other users, each at its strongest tap, unless what is left is PSK data."""
    canceller, start = receiver.canceller, receiver.rule.slot_start
    tones = taps.tones_in(canceller.residual, noise, template, start)
    if taps.is_constant_modulus(tones):
        return
    chips = np.square(np.abs(taps.taps_of(template, tones))).sum(axis=0).argmax(axis=1).tolist()
    known = {found.burst.sequence for found in canceller.found}
    for sequence, chip in enumerate(chips):
        if sequence not in known:
            guess = Guess(template, sequence, [start + chip * template.preamble.chip_len], 0.0)
            burst = fitting.fit(canceller.residual, noise, guess, refine=False)
            canceller.add(Found(burst, ambiguous=True))
