# SPDX-License-Identifier: GPL-3.0-or-later
"""The first stage: the kernel's scan, with gates low enough for any burst that the rule accepts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.special

from ... import _kernel
from ...tone_set import Root
from ..decision import Rule, rule_of
from ..fitting import Guess
from ..shortcut import shortcut_of
from ..subspaces import Subspace
from ..template import Template

# The scan's offsets lie half a bin apart, so a burst is at most this many bins from one.
_OFFSET_MISS = 0.25
# What the half-sine window between two bins loses beyond that, in power.
_HALF_SINE_LOSS = 0.95
# How often the scan may pass over a burst that is just at its gate. Stronger ones are safe.
_PASSED_OVER = 0.05
# A hit on a window of delays is costly to examine, so its gate goes no lower than for this rate.
_MOST_WIDE_ALARMS = 1e-9
# The share of its tones that a burst may lose to an offset which the scan leaves out.
_MOST_LOST = 0.02
# Between shifts that are up to this share of a burst apart, a burst loses little.
_CLOSE_SHIFTS = 1 / 6
# In a hit that says only that a signal has appeared on the interlace.
NO_SEQUENCE = -1


class Hit(NamedTuple):
    """The best hypothesis in one window, on the scan's coarse grid."""

    energy: float
    score: float
    window: int  # the position of the window's first sample
    guess: Guess
    is_spread: bool  # more than its strongest path may be needed to pass

    def repeats(self, other: "Hit") -> bool:
        """Whether the other's examination has covered this hit too.

        It may be the same path in another window or at the next offset. If both are spread, all
        sequences have been searched at the delays around it. Where close shifts lie along a ridge,
        that covers whole subcarriers of offset too.
        """
        (template, _, (start,), cfo), guess = self.guess, other.guess
        apart = cfo - guess.cfo
        if template.is_all_ridges and template.period < _CLOSE_SHIFTS * template.length:
            apart = round(math.remainder(apart / template.subcarrier, 1), 6)
        if self.is_spread and other.is_spread and template is guess.template and not apart:
            return abs(start - guess.starts[0]) < template.length / 2
        return self.is_spread <= other.is_spread and self.guess.is_near(guess)


class Scan:
    """The gates of the scan for a preamble, or for one `part` of its `scan_formats`."""

    def __init__(self, template: Template, part: int, rule: Rule, antennas: int) -> None:
        self.template = template
        max_bins = rule.max_cfo / template.cfo_resolution
        half_bins = max(0, math.ceil(2 * (max_bins - _OFFSET_MISS)))
        self._format = scanned = template.scan_formats[part]
        # Along a ridge, whole subcarriers of offset only cost as many tones, and need no scan.
        self._most_half_bins, repeats = half_bins, template.preamble.repeats
        lost = rule.max_cfo / template.subcarrier / template.used
        self._is_folded = template.is_all_ridges and half_bins > repeats and lost < _MOST_LOST
        half_bins = repeats if self._is_folded else half_bins
        self._scanner = template.scanners(half_bins)[part]
        # The losses in offset, delay and window position seldom peak together, so use the mean.
        offset_loss = np.sinc(min(max_bins, _OFFSET_MISS) / math.sqrt(3)) ** 2
        offset_loss *= (1 + _HALF_SINE_LOSS) / 2 if half_bins else 1
        self._kept = float(offset_loss) * self._overlap() * scanned.match
        self._kept *= 1 - lost * self._is_folded
        on_one = rule.least_score_on_one(template, antennas)
        # Noise on the other antennas adds this to the score, and the scan's losses do not lower it.
        from_noise = (antennas - 1) / template.used
        # The kernel normalises its score by all tones of the format, though some may be empty.
        filled = np.count_nonzero(scanned.long)
        self._scale = filled / scanned.long.size / (on_one + (1 - on_one) * filled / template.used)
        kept = self._kept * self._between_delays()
        # Noise rises that far at one of the offsets in about one window of fifty.
        deviations = -float(scipy.special.ndtri(0.02 / (2 * half_bins + 1)))
        strict = rule_of(
            tuple(rule.templates), min(rule.false_alarm, _MOST_WIDE_ALARMS), rule.max_cfo
        )
        gates = _kernel.Gates(
            score=float(self._scale * (from_noise + kept * (on_one - from_noise)) / antennas),
            rest=0.0 if scanned.root else _least_rest(template, antennas),
            rise=1 + deviations * math.sqrt(1.5 / (filled * antennas)),
            windows=[
                self._window_gate(subspace, strict.least_score(template, antennas, which))
                for which, subspace in enumerate(template.subspaces)
                if which and not (subspace.is_crowd and scanned.root)
            ],
        )
        self.stage = self._scanner, gates, shortcut_of(template, rule, antennas)

    def hits(
        self,
        window: int,
        sequence: int,
        start: float,
        half_bins: int,
        energy: float,
        score: float,
        is_spread: bool,
    ) -> Iterator[Hit]:
        """Yield the hit that the kernel has given as these numbers, and those along its ridge."""
        template, root = self.template, None if sequence == NO_SEQUENCE else self._format.root
        places = [(start, half_bins)]
        if root and self._is_folded:
            places = self._along_ridge(root, start, half_bins)
        for place, offset in places:
            index, first = self._best_placed(root, place) if root else (sequence, place)
            guess = Guess(template, index, [window + first], offset * template.cfo_resolution / 2)
            yield Hit(energy, score / self._scale, window, guess, is_spread)

    def _along_ridge(self, root: Root, start: float, half_bins: int) -> list[tuple[float, int]]:
        """Return each start and offset within the search that is alike, the likeliest first."""
        preamble, most = self.template.preamble, self._most_half_bins
        step, delay = 2 * preamble.repeats, (root.ridge or 0) * preamble.fft_len
        ks = range(math.ceil((-most - half_bins) / step), (most - half_bins) // step + 1)
        places = [(start - k * delay, half_bins + k * step) for k in ks]
        return sorted(places, key=lambda place: abs(place[1]))

    def _best_placed(self, root: Root, start: float) -> tuple[int, float]:
        """Return the cyclic shift that a window overlaps the most, for its root at `start`."""
        preamble = self.template.preamble
        centred, symbol = preamble.guard_len / 2 - preamble.cp_len, preamble.fft_len
        apart = [math.remainder(start - delay * symbol - centred, symbol) for delay in root.delays]
        best = int(np.argmin(np.abs(apart)))
        return root.sequences[best], centred + apart[best]

    def _overlap(self) -> float:
        """Return the share of a burst's energy that the worst placed window sees."""
        preamble, window = self.template.preamble, self._scanner.window
        amplitudes = preamble.window
        # The best placed window begins in the middle of the guard, and the worst half a hop away.
        first = preamble.tail_len + (preamble.guard_len - self._scanner.hop) / 2
        sums = np.concatenate([[0], np.cumsum(amplitudes)])
        before, after = np.interp([first, first + window], np.arange(len(sums)), sums)
        share = float((after - before) ** 2 / window / np.sum(amplitudes**2))
        # With a rolloff, noise in the burst's ends, outside the window, can lift it over the
        # threshold. So lower the gate.
        ends = window / float(np.sum(amplitudes**2)) if preamble.rolloff else 1
        return share * math.sqrt(min(ends, 1))

    def _between_delays(self) -> float:
        """Return the share of its score that a path keeps at the worst place on the grid."""
        preamble = self.template.preamble
        step = preamble.fft_len / self._format.interlace.subband_size / self._scanner.phases
        return float(
            abs(np.exp(1j * self.template.subcarrier * preamble.bins * step / 2).mean()) ** 2
        )

    def _window_gate(self, subspace: Subspace, score: float) -> tuple[float, bool, float, float]:
        """Return the kernel's gate on a sum over a window's chips, which are not orthogonal."""
        template, interlace = self.template, self._format.interlace
        chip = template.preamble.fft_len / interlace.length
        chips = (subspace.width + template.resolution) / chip
        taps = chips * (template.size if subspace.is_crowd else 1)
        # The sum is near to `gain` times the score of a subspace of fewer dimensions.
        gain = float(np.sum(subspace.gains**2) / np.sum(subspace.gains))
        gain = max(gain * template.resolution / chip, 1) if subspace.width else 1
        share = min(taps / gain / template.used, 0.9)
        exact = subspace.dimensions / template.used
        excess = (
            self._kept * (score - exact) * math.sqrt(share * (1 - share) / (exact * (1 - exact)))
        )
        return chips, subspace.is_crowd, taps / self._format.long.size, self._scale * gain * excess


def _least_rest(template: Template, antennas: int) -> float:
    """Return the share of the noise that the A − 1 other sequences at a delay nearly always get."""
    others, elsewhere = template.size - 1, template.used - template.size
    if not others * elsewhere:
        return 0.0
    return float(scipy.special.betaincinv(antennas * others, antennas * elsewhere, _PASSED_OVER))
