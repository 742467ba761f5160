# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel's shortcut for clear bursts: which preambles may take it, and its thresholds.

`kernel/clear_fit.h` says what makes a burst clear. The full receiver gets everything else.
"""

import dataclasses
import functools

import numpy as np

from .. import _kernel
from . import decision
from .cancellation import DYNAMIC_RANGE
from .decision import NoiseLevel, Rule
from .fitting import EARLY_HANDICAP
from .ghost_levels import HIGH_GHOST, shared_tones
from .template import Template, template_of

# The shortcut holds every sequence's fine waveform, of 64 bytes a sample.
_MOST_SAMPLES = 2**18
# With fewer bins, what a fit leaves says too little about the noise.
_FEWEST_BINS = 48


@functools.lru_cache(maxsize=128)
def shortcut_of(
    template: Template, rule: Rule, antennas: int, guard: int = 0
) -> _kernel.Shortcut | None:
    """Return the shortcut, or None if the L bins alone cannot tell a burst from its ghosts."""
    preamble = template.preamble
    if not (template.is_interlaced and template.is_flat):
        return None
    repeats = min(preamble.repeats, _kernel.Shortcut.drawn_repeats)
    drawn = template_of(dataclasses.replace(preamble, repeats=repeats))
    if (
        (rule.slotted and preamble.repeats > 1)
        or 2 * preamble.cp_len > preamble.fft_len
        or template.used < _FEWEST_BINS
        or drawn.size * drawn.length > _MOST_SAMPLES
        or not np.array_equal(template.bins, preamble.bins)
        or not _has_low_ghosts(template, rule)
    ):
        return None
    noise = NoiseLevel([1.0] * antennas, template.used - 1)
    score = rule.least_score(template, antennas)
    numbers = _kernel.ClearRule(
        threshold=antennas * noise.dof * score / (1 - score),
        path_penalty=decision.path_penalty(template, noise),
        echo_threshold=decision.echo_threshold(template, noise),
        clear_lead=decision.CLEAR_LEAD,
        far_handicap=decision.FAR_HANDICAP,
        max_cfo=rule.max_cfo,
        near_offset=decision.NEAR_OFFSET * template.subcarrier,
        dynamic_range=DYNAMIC_RANGE,
        spread=template.spread,
        zone=template.zone,
        margin=template.margin,
        guard=guard,
        shared_tones=_largest_shared_part(template),
        windows=[
            (subspace.width, rule.nearly_enough(template, antennas, which))
            for which, subspace in enumerate(template.subspaces)
            if rule.slotted and not subspace.is_crowd and 0 < subspace.width <= 2 * template.period
        ],
        ghost_delays=template.ghost_delays,
        early_handicap=EARLY_HANDICAP,
    )
    return _kernel.Shortcut(
        template.scanners(0)[0],
        numbers,
        template.noise_estimator,
        drawn.fine_waveforms,
        rule.slotted,
    )


def _has_low_ghosts(template: Template, rule: Rule) -> bool:
    """Whether the ghosts are low. In a stream a sequence's own may be high, as they are tested."""
    if not template.ghost_delays:
        return template.periodic_ghost**2 <= (1 + HIGH_GHOST) / 2
    are_others_low = template.ghost_of_another**2 <= HIGH_GHOST and not template.has_lookalikes
    return are_others_low and not rule.slotted


def _largest_shared_part(template: Template) -> float:
    """Return the largest share of the tones that a shifted or mirrored burst has in common."""
    interlace = template.preamble.interlace
    if interlace.subband_size == 1:
        return 1.0
    shifted, mirrored = shared_tones(interlace.offsets, interlace.subband_size)
    return float(max(shifted[1:].max(), mirrored.max(), 1)) / interlace.size
