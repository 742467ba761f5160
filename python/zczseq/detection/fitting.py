# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst, fitted to samples by maximum likelihood.

Positions are in samples, and carrier offsets in radians per sample. Energies are those of the
whitened samples, so they compare with a noise level.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernel
from .._kernel import SEPARATION, NoiseShape
from .residual import Residual
from .template import Samples, Template

Range = tuple[float, float]

_MOST_PATHS = 160
# So many echoes that lie whole periods apart are a comb of ghosts, and not chance.
_COMB_TEETH = 4
# The log of the odds against a path before the strongest. It decides between a path and its ghost.
EARLY_HANDICAP = 8.0


class Guess(NamedTuple):
    """Where a fit begins."""

    template: Template
    sequence: int
    starts: Sequence[float]
    cfo: float

    def is_near(self, other: "Guess") -> bool:
        """Whether the two begin on one peak."""
        return (
            self[:2] == other[:2]
            and abs(self.starts[0] - other.starts[0]) <= self.template.resolution
            and abs(self.cfo - other.cfo) < 0.75 * self.template.cfo_resolution
        )

    def has_root_of(self, other: "Guess") -> bool:
        """Whether the two are of one root that has lookalikes."""
        root = self.template.root_of(self.sequence)
        return self.template is other.template and bool(root and other.sequence in root.sequences)


class Burst(NamedTuple):
    """A hypothesis, fitted: one sequence that arrives over one or more paths."""

    template: Template
    sequence: int
    starts: list[float]  # of each path, rising
    cfo: float
    gains: NDArray[np.complex128]  # antennas × paths, with the phases they have at `origin`
    unique_energies: list[float]  # for each path, what the other paths could not take over
    energies: list[float]  # for each antenna
    energy: float  # on all antennas
    dimensions: float  # the complex numbers per antenna that the fit has used up
    main_start: float  # that of the strongest path
    noise: NoiseShape
    origin: int  # the position of the model's first sample
    model: Samples
    on_air: Range  # from its first sample to its last
    distortion: float = 0.0  # the energy of the changes in its gain, which `model` follows

    @property
    def end(self) -> int:
        """The position after the model's last sample."""
        return self.origin + self.model.shape[1]

    @property
    def share_on_air(self) -> float:
        """1 for a whole burst, and less if only a part of it was there."""
        return min((self.on_air[1] - self.on_air[0] + 1) / self.template.length, 1)

    @property
    def guess(self) -> Guess:
        """This fit, as the beginning of another."""
        return Guess(self.template, self.sequence, self.starts, self.cfo)

    @property
    def main_path(self) -> Guess:
        """Its strongest path alone, likewise."""
        return Guess(self.template, self.sequence, [self.main_start], self.cfo)

    @property
    def powers(self) -> NDArray[np.float64]:
        """Each path's power, summed over the antennas."""
        powers: NDArray[np.float64] = np.square(self.noise.scales) @ np.abs(self.gains) ** 2
        return powers

    @property
    def has_comb(self) -> bool:
        """Whether most of its echoes lie whole periods apart, as by (21) another's ghosts do."""
        if len(self.starts) <= _COMB_TEETH or self.template.size == 1 or self.template.ghost_delays:
            return False
        period, starts, powers = self.template.period, np.array(self.starts), self.powers
        powers[powers.argmax()] = 0
        apart = np.abs((np.subtract.outer(starts, starts) + period / 2) % period - period / 2)
        teeth = (apart < self.template.resolution / 4) & (powers > 0)
        return bool(
            np.any((teeth.sum(axis=1) >= _COMB_TEETH) & (teeth @ powers > 0.75 * powers.sum()))
        )

    def overlap(self, begin: float, length: float) -> float:
        """Return the share of that stretch during which the burst is on the air."""
        return max(min(self.on_air[1], begin + length) - max(self.on_air[0], begin), 0) / length

    def around(self, reach: float) -> Range:
        """Return the starts within `reach` of the paths, as far as they could be echoes."""
        low, high = (self.main_start + sign * self.template.spread for sign in (-1, 1))
        first, last = self.starts[0], self.starts[-1]
        return min(max(first - reach, low), first), max(min(last + reach, high), last)

    def touches(self, other: "Burst") -> bool:
        """Whether the two models share a sample."""
        return self.origin < other.end and other.origin < self.end

    def overlap_with(self, other: "Burst") -> float:
        """Return the share of `other` during which this burst is on the air."""
        return self.overlap(other.main_start, other.template.length)

    def has_offset_of(self, other: "Burst | Guess") -> bool:
        """Whether the two carrier offsets belong to one peak."""
        return abs(self.cfo - other.cfo) < self.template.cfo_resolution / 2

    def is_same_sender(self, other: "Burst") -> bool:
        """Whether `other` is this burst's sequence, within the spread of its echoes."""
        return (
            self.template is other.template
            and self.sequence == other.sequence
            and abs(self.main_start - other.main_start) <= self.template.spread
        )

    def competes_with(self, other: "Burst") -> bool:
        """Whether the two are different explanations of the same energy, rather than two bursts."""
        weaker, stronger = (self, other) if self.energy < other.energy else (other, self)
        if not self.touches(other):
            return False
        begin, end = max(self.origin, other.origin), min(self.end, other.end)
        weak, strong = (b.model[:, begin - b.origin : end - b.origin] for b in (weaker, stronger))
        # Taking the stronger one out leaves less than half of the weaker one's energy.
        energy = _kernel.present_energy(weaker.model)[0]
        return abs(energy - complex(np.vdot(weak, strong))) ** 2 < energy**2 / 2


def fit(
    residual: Residual,
    noise: NoiseShape,
    guess: Guess,
    *,
    penalty: float = 0.0,
    window: Range | None = None,
    cfo_range: Range | None = None,
    refine: bool = True,
    pursue: bool = False,
    least_path: float = 0.0,
    separation: float = SEPARATION,
) -> Burst:
    """Return the fit nearest to `guess`, with only those paths that explain `penalty`.

    Without `refine`, only the gains are fitted. Paths start within `window`. With `pursue`, all of
    it is searched for further ones, which must also explain `least_path`.
    """
    template, sequence, starts, cfo = guess
    resolution = template.resolution
    low, high = min(starts) - 2 * resolution, max(starts) + 2 * resolution
    if window is not None:
        first, last = window
        low, high = window if pursue else (min(max(low, first), last), max(min(high, last), first))
    origin = math.floor(low) - template.margin - noise.order
    end = math.ceil(high) + template.length + template.margin + noise.order
    longest = end - origin
    origin, end = residual.held(origin, end)
    undelayed = origin + template.margin  # where a burst starts whose fine waveform is not shifted
    fitter = _kernel.Fit(
        noise,
        residual.read(origin, end),
        origin,
        template.fine_waveform(sequence),
        [start - undelayed for start in starts],
        cfo,
        (low - undelayed, high - undelayed),
        cfo_range or (cfo - template.cfo_resolution, cfo + template.cfo_resolution),
        resolution,
        separation * resolution,
        penalty / 10,
        refine,
    )
    if pursue:
        bank, most = template.bank(longest, 4), min(_MOST_PATHS, int(0.75 * template.used))
        fitter.pursue(
            bank,
            sequence,
            penalty,
            least_path,
            most,
            template.margin,
            template.ghost_delays,
            EARLY_HANDICAP,
        )
    elif len(starts) > 1:
        fitter.prune(penalty)
    delays, cfo, gains, strongest, unique_energies, energies, model = fitter.result()
    paths, span = len(delays), delays[-1] - delays[0]
    return Burst(
        template,
        sequence,
        [undelayed + delay for delay in delays],
        cfo,
        gains,
        unique_energies,
        energies,
        sum(energies),
        # A delay is real, so it uses half a dimension. Dense paths use at most their window's.
        min(paths + (paths - 1) / (2 * len(energies)), max(span / resolution + 3, paths)),
        undelayed + strongest,
        noise,
        origin,
        model,
        (undelayed + delays[0], undelayed + delays[-1] + template.length),
    )
