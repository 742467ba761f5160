# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's decision rule: a generalised likelihood ratio test (GLRT) with CFAR.

On antenna m, after whitening, the L used bins hold bursts and white noise of unknown level σ²_m.
A hypothesis puts a burst in a subspace of D dimensions: one path, a window of delays, or all
sequences at once. With the other bursts cancelled, it explains the share s_m of the bins' energy,
which in noise of any level is Beta(D, L − D). Then

    evidence = Σ_m −log P(Beta(D, L − D) > s_m) / λ,      Gamma(M) in noise on M antennas
    margin   = log false_alarm − log(hypotheses searched · P(Gamma(M) > evidence))

and **a burst is present if its margin is above zero**. λ is 1 unless the antennas' noise is
correlated. For one path, the peaks over a continuum of delays and offsets are counted by Rice's
formula. Of the hypotheses for the same samples,

    **the one with the largest   merit = energy / σ² − γ · paths − handicap   is reported**,

and it is ambiguous unless it leads each other one by `CLEAR_LEAD`. γ is the energy that noise
seldom puts into a further path. The handicap is the log of the odds against an offset beyond
`max_cfo`, a start outside the slot's zone, or swapped I and Q.
"""

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import scipy.optimize
import scipy.special

from .fitting import EARLY_HANDICAP, Burst
from .subspaces import Subspace
from .template import Template

# The default rates: per sample of a stream, and per slot.
STREAM_FALSE_ALARM, SLOT_FALSE_ALARM = 1e-12, 1e-3
# The log-likelihood ratio that decides between two hypotheses. At e⁵, under 1 % of choices err.
CLEAR_LEAD = 5.0
# Of all false alarms, the share that goes to the wider subspaces. One path keeps its sensitivity.
_WIDE_SHARE = 0.08
# How often noise may add a path to a burst's channel, and to those that are reported.
_FALSE_PATH, _FALSE_ECHO = 0.02, 1e-7
# Users often set `max_cfo` too low, so an offset up to this many subcarriers beyond it has the
# small handicap. Any other unlikely hypothesis has the large one.
NEAR_OFFSET = 5.25
_NEAR_HANDICAP, FAR_HANDICAP = 3.0, 12.0
# A transmitter's error, or a neighbour, can favour a ghost by this share of the burst's energy.
MISFIT = 0.02
# A noise level that falls by this factor has clearly changed, and what rests on it is done again.
LOWER = 1.5
# From this multiple of the level, a stretch beside a burst holds another signal.
LOUD = 3
# If the tones fill this share of the band, too few other bins are left to estimate the noise.
WIDEST_SHARE = 0.6


@dataclass(eq=False)
class NoiseLevel:
    """What is left on a burst's interlace, as the energy that noise puts into one dimension."""

    levels: list[float]  # for each antenna; zero if it is left out
    dof: float  # the dimensions that each was measured on
    band: float = 0.0  # the level in the whole band, summed over the antennas
    floor: float = 0.0  # what the cancellation of the bursts there may leave, likewise
    coverage: float = 1.0  # the share of the samples that are not missing
    common_gain: float = 1.0  # the factor on the evidence from noise that the antennas share

    def __post_init__(self) -> None:
        self.antennas = max(1, len(self.levels) - self.levels.count(0))
        self.mean = max(sum(self.levels) / self.antennas, math.ulp(0))

    @property
    def energy(self) -> float:
        """All that is left on the interlace."""
        return sum(self.levels) * self.dof

    def beside(self, template: Template) -> float:
        """Return the level on the other tones, like `band`; zero if there are too few of them."""
        share = template.used / template.preamble.fft_len
        return (
            max(self.band - share * sum(self.levels), 0) / (1 - share)
            if share < WIDEST_SHARE
            else 0.0
        )

    def spread(self, energy: float) -> list[float]:
        """Return `energy` shared evenly between the antennas that count."""
        return [energy / self.antennas * (level > 0) for level in self.levels]


def lowest(levels: Iterable[NoiseLevel]) -> NoiseLevel:
    """Return the lowest level. Hypotheses are compared in it, since a misfit only adds noise."""
    return min(levels, key=lambda level: level.mean)


class Rule:
    """The rule for one search: of a stream, or of a slot whose zone begins at `slot_start`."""

    def __init__(
        self,
        templates: Sequence[Template],
        false_alarm: float,
        max_cfo: float,
        slot_start: float | None = None,
    ) -> None:
        self.templates, self.false_alarm, self.max_cfo = list(templates), false_alarm, max_cfo
        self.slotted, self.slot_start = slot_start is not None, slot_start or 0.0
        rate = -math.log1p(-false_alarm) if self.slotted else false_alarm
        self._log_rate = math.log(rate / len(templates))
        self.least_score = functools.cache(self._least_score)

    def margin(
        self,
        template: Template,
        energies: Sequence[float],
        noise: NoiseLevel,
        subspace: Subspace | None = None,
        dimensions: int = 1,
    ) -> float:
        """Return the margin of a subspace that holds these energies; by default, of one path."""
        if subspace is None or subspace.dimensions == 1:
            log_tail = _log_tail(energies, noise, 1)
            ratio = sum(energies) / noise.mean
            return self._log_rate - self._log_peaks(template, ratio) - log_tail
        log_tail = _log_tail(energies, noise, dimensions)
        return self._log_rate - self._log_windows(template, subspace) - log_tail

    def joint_margin(
        self, bursts: Sequence[Burst], energies: Sequence[float], noise: NoiseLevel, spent: float
    ) -> float:
        """Return the margin of fitted paths that have `spent` dimensions on these energies."""
        log_count = 0.0
        for burst in bursts:
            template = burst.template
            cells = math.ceil((burst.starts[-1] - burst.starts[0]) / template.resolution) + 1
            paths = min(len(burst.starts), cells)
            log_count += self._log_windows(template, None) + math.log(math.comb(cells, paths))
            log_count += math.log(template.spread / template.resolution + 1)
        return self._log_rate - log_count - _log_tail(energies, noise, spent)

    def merit(self, burst: Burst, noise: NoiseLevel, *, is_exact: bool = False) -> float:
        """Return the log of a burst's posterior odds, up to a constant.

        Unless the model `is_exact`, a burst with a handicap loses the share `MISFIT` of its energy.
        """
        template = burst.template
        penalty = path_penalty(template, noise) * (len(burst.starts) - 1)
        handicap = self.handicap(template, burst.cfo, burst.main_start)
        energy = burst.energy * (1 if is_exact or self.slotted or not handicap else 1 - MISFIT)
        if template.ghost_delays:
            early = burst.main_start - 2 * template.resolution
            handicap += EARLY_HANDICAP * sum(start < early for start in burst.starts)
        return (energy - penalty) / noise.mean - handicap

    def joint_merit(self, bursts: Sequence[Burst], left: float, noise: NoiseLevel) -> float:
        """Return the merit of bursts that overlap, and together leave the energy `left`.

        Each burst is penalised by the detection threshold.
        """
        merit = -left / noise.mean
        for burst in bursts:
            threshold = self.threshold(burst.template, noise.antennas)
            merit += self.merit(burst, noise, is_exact=True) - burst.energy / noise.mean - threshold
        return merit

    def nearly_enough(self, template: Template, antennas: int, which: int) -> float:
        """Return the score from which a sum over a window's delays is worth the exact test."""
        return 0.9 * self.least_score(template, antennas, which)

    def least_score_on_one(self, template: Template, antennas: int) -> float:
        """Return the score that one path needs if all its evidence lies on one of the antennas."""
        return -math.expm1(antennas * math.log1p(-self.least_score(template, antennas)))

    def threshold(self, template: Template, antennas: int) -> float:
        """Return about the energy over the noise that one path needs to be present."""
        return antennas * template.used * self.least_score(template, antennas)

    def handicap(self, template: Template, cfo: float, start: float | None = None) -> float:
        """Return the log of the odds against a hypothesis that the user has said is unlikely."""
        beyond = abs(cfo) - self.max_cfo
        is_far = beyond > NEAR_OFFSET * template.subcarrier
        if is_far or template.is_mirror or not (start is None or self.is_in_zone(template, start)):
            return FAR_HANDICAP
        if beyond > template.cfo_resolution / 2:
            return FAR_HANDICAP if self.slotted else _NEAR_HANDICAP
        return 0.0

    def widest_cfo(self, template: Template) -> float:
        """Return the largest offset that is near enough to `max_cfo` to be reported."""
        return self.max_cfo + NEAR_OFFSET * template.subcarrier

    def zone(self, template: Template) -> tuple[float, float]:
        """Return the starts that a slot allows."""
        return template.zone_from(self.slot_start)

    def is_in_zone(self, template: Template, start: float) -> bool:
        """Whether a path may start there."""
        low, high = self.zone(template)
        return not self.slotted or low - 1e-6 <= start <= high + 1e-6

    def _least_score(self, template: Template, antennas: int, which: int = 0) -> float:
        """Return the least mean score with which subspace number `which` can pass."""
        subspace = template.subspaces[which]
        noise = NoiseLevel([1.0] * antennas, template.used - subspace.dimensions)

        def margin(score: float) -> float:
            energies = [noise.dof * score / (1 - score)] * antennas
            return self.margin(template, energies, noise, subspace, subspace.dimensions)

        # Below this the formula no longer counts peaks, and the rate stops rising.
        low, high = min((subspace.dimensions + 1) / template.used, 0.9), 1 - 1e-9
        if margin(low) >= 0 or margin(high) <= 0:
            return low if margin(low) >= 0 else high
        return float(scipy.optimize.brentq(margin, low, high, xtol=1e-9))

    def _log_peaks(self, template: Template, ratio: float) -> float:
        """Return the log of the paths searched, for a peak of this energy over the noise."""
        crossings = math.sqrt(max(ratio, 1) / math.pi)
        along_delay = template.rms_bandwidth * self._starts_searched(template) * crossings
        along_offset = template.length / math.sqrt(12) * 2 * self.max_cfo * crossings
        peaks = (self.slotted + along_delay) * (1 + along_offset)
        return math.log(template.size * peaks / (1 - _WIDE_SHARE))

    def _log_windows(self, template: Template, subspace: Subspace | None) -> float:
        """Return the log of the independent windows searched. Wide ones overlap, so are fewer."""
        width = template.resolution + (subspace.width if subspace else 0)
        starts = 3 * self._starts_searched(template) / math.sqrt(width * template.resolution)
        offsets = 1 + 4 * self.max_cfo / template.cfo_resolution
        sequences = 1 if subspace and subspace.is_crowd else template.size
        count = sequences * (self.slotted + starts) * offsets * len(template.subspaces)
        return math.log(count / _WIDE_SHARE)

    def _starts_searched(self, template: Template) -> float:
        return template.zone + template.preamble.chip_len if self.slotted else 1.0


@functools.lru_cache(maxsize=32)
def rule_of(
    templates: tuple[Template, ...],
    false_alarm: float,
    max_cfo: float,
    slot_start: float | None = None,
) -> Rule:
    """Return the rule, shared between detectors so that its thresholds are worked out once."""
    return Rule(templates, false_alarm, max_cfo, slot_start)


def path_penalty(template: Template, noise: NoiseLevel) -> float:
    """Return γσ²: the energy that a further path must explain to be part of the channel."""
    return _noise_quantile(template, noise, _FALSE_PATH)


def echo_threshold(template: Template, noise: NoiseLevel) -> float:
    """Return the energy with which a path stands clear of the noise, and may move the start."""
    return _noise_quantile(template, noise, _FALSE_ECHO)


def _noise_quantile(template: Template, noise: NoiseLevel, probability: float) -> float:
    cells = 4 * template.spread / template.resolution + 2
    evidence = noise.common_gain * _gamma_quantile(noise.antennas, probability / cells)
    dof = noise.antennas * noise.dof
    return noise.mean * dof * math.expm1(min(evidence / dof, 50))


@functools.lru_cache(maxsize=1024)
def _gamma_quantile(shape: int, probability: float) -> float:
    return float(scipy.special.gammainccinv(shape, probability))


def _log_tail(energies: Sequence[float], noise: NoiseLevel, dimensions: float) -> float:
    """Return the log of the probability that noise gives as much evidence."""
    evidence = sum(
        -_log_beta_tail(energy / (level * noise.dof), dimensions, noise.dof)
        for energy, level in zip(energies, noise.levels, strict=True)
        if level > 0
    )
    evidence /= noise.common_gain
    terms = (k * math.log(evidence + 1e-300) - math.lgamma(k + 1) for k in range(noise.antennas))
    return math.log(sum(map(math.exp, terms))) - evidence


def _log_beta_tail(ratio: float, dimensions: float, dof: float) -> float:
    """Return log P(Beta(`dimensions`, `dof`) > s), where `ratio` is s / (1 − s)."""
    if dimensions == 1:
        return -dof * math.log1p(ratio)
    if (tail := scipy.special.betainc(dof, dimensions, 1 / (1 + ratio))) > 1e-300:
        return math.log(tail)
    # So far out, the first term of the series is enough.
    first = (dimensions - 1) * math.log(ratio / (1 + ratio)) - dof * math.log1p(ratio)
    return first - math.log(dof) - float(scipy.special.betaln(dof, dimensions))
