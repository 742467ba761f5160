# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernel's screen for empty slots, with gates low enough for any user that the rule accepts."""

import functools
import math

import numpy as np
import scipy.fft

from ... import _kernel
from ..._kernel import PASSBAND
from ..decision import WIDEST_SHARE, Rule
from ..template import Template
from .search import guard_of

# The screen's offsets lie at most this share of a peak's width apart.
_OFFSET_STEP = 0.25
# What is allowed for the error of the screen's interpolation, and for a burst's ringing.
_GATE_MARGIN = 0.97
# Noise that only the full receiver sees is allowed for up to so many standard deviations.
_DEVIATIONS = 2


@functools.lru_cache(maxsize=128)
def screen_of(template: Template, rule: Rule, antennas: int) -> _kernel.SlotScreen | None:
    """Return the screen, unless users can fill the slot and leave it looking like noise."""
    preamble, share = template.preamble, template.used / template.preamble.fft_len
    if share >= WIDEST_SHARE and template.is_interlaced and template.size > 1:
        return None
    if np.any(np.diff(template.bins) < 0) or (begin := guard_of(rule)) >= template.length:
        return None
    steps = math.ceil(rule.max_cfo / template.cfo_resolution / _OFFSET_STEP - 0.5)
    spacing = rule.max_cfo / (steps + 0.5)
    kept, scale = _periodic_part(template, begin, max(t.length for t in rule.templates))
    kept *= float(np.sinc(spacing / 2 * template.length / math.tau)) ** 2

    def gate(score: float, dimensions: int = 1) -> float:
        """Return the least that the screen shows of a subspace with this score."""
        unseen = _DEVIATIONS * math.sqrt((1 - kept) / 2 / template.used)
        noise = (1 - kept) * (dimensions * antennas - 1) / template.used
        return float(scale * max(math.sqrt(kept * score + noise) - unseen, 0) ** 2)

    on_one = rule.least_score_on_one(template, antennas)
    earliest, latest = rule.zone(template)
    numbers = _kernel.ScreenRule(
        begin=begin,
        end=template.length,
        earliest=earliest,
        latest=latest,
        offsets=[k * spacing for k in sorted(range(-steps, steps + 1), key=abs)],
        resolution=template.resolution,
        score=_GATE_MARGIN * gate(on_one),
        windows=[
            (
                each.width,
                gate(antennas * rule.nearly_enough(template, antennas, k), each.dimensions),
            )
            for k, each in enumerate(template.subspaces)
            if not each.is_crowd and 0 < each.width <= 2 * (latest - earliest)
        ],
        # From twice the other tones' level, the full receiver looks for users that hide each other.
        passband=min(PASSBAND, 2 / (1 + share)) if share < WIDEST_SHARE else PASSBAND,
    )
    return _kernel.SlotScreen(
        preamble.fft_len,
        preamble.cp_len,
        template.bins.tolist(),
        template.root_tones,
        [root.delays for root in template.roots],
        template.noise_estimator,
        numbers,
    )


def _periodic_part(template: Template, begin: int, end: int) -> tuple[float, float]:
    """Compare the bursts in a slot's samples with their periodic continuation, at worst.

    Return the share of their energy that it matches, and its own power there.
    """
    preamble, kept, power = template.preamble, 1.0, 1.0
    spectra = np.zeros((template.size, preamble.fft_len), dtype=np.complex64)
    spectra[:, template.bins] = template.tones / math.sqrt(template.used)
    powers = np.abs(scipy.fft.ifft(spectra, norm="forward")) ** 2
    for delay in np.unique(np.linspace(0, template.zone, 5).round().astype(int)):
        places = np.arange(begin, end) - delay
        window = np.pad(preamble.window, (delay, end))[begin:end]
        is_seen = np.arange(begin, end) < template.length
        periodic = powers[:, (places - preamble.cp_len) % preamble.fft_len]
        own, burst, both = (periodic @ each for each in (is_seen, window**2, window * is_seen))
        kept = min(kept, float(np.min(both**2 / np.maximum(own * burst, 1e-9))))
        power = min(power, float(own.min() / is_seen.sum()))
    return kept, power
