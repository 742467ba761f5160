"""Fitting one burst to samples, for the stream detector and the slot detector alike.

Positions are in samples, and carrier offsets in radians per sample.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import _kernel
from .residual import Residual
from .template import Samples, Template

Range = tuple[float, float]
Paths = tuple[tuple[float, complex], ...]

# Paths closer than this share of a peak's width cannot be told apart.
CLOSEST_PATHS = 0.5
# Noise is taken to be at least this share of the burst's power, which is single precision's floor.
ROUNDING = 1e-14
_MOST_STEPS = 15
_END_SHARE = 1 / 16


class Burst(NamedTuple):
    """A hypothesis, fitted: one sequence that arrives over one or more paths."""

    template: Template
    sequence: int
    starts: list[float]  # of each path
    cfo: float
    gains: list[complex]  # antennas × paths, flattened, with the phases they have at `origin`
    worths: list[float]  # for each path, the energy that the other paths could not take over
    energy: float
    origin: int  # the position of the model's first sample
    model: Samples

    @property
    def end(self) -> int:
        """The position after the model's last sample."""
        return self.origin + self.model.shape[1]

    @property
    def powers(self) -> list[float]:
        """Each path's power, summed over the antennas."""
        paths = len(self.starts)
        return [sum(abs(gain) ** 2 for gain in self.gains[p::paths]) for p in range(paths)]

    @property
    def main_start(self) -> float:
        """The start of the strongest path."""
        if len(self.starts) == 1:
            return self.starts[0]
        return max(zip(self.powers, self.starts, strict=True))[1]

    def overlaps(self, other: "Burst") -> bool:
        """Whether the two models share a sample."""
        return self.origin < other.end and other.origin < self.end

    def has_room_for(self, start: float) -> bool:
        """Whether a path at `start` could be told from those that the burst has."""
        gap = CLOSEST_PATHS * self.template.resolution
        return all(abs(start - other) > gap for other in self.starts)

    def samples_within(self, begin: float, end: float) -> float:
        """Return how long the burst is on the air in that stretch; negative if it lies apart."""
        return min(max(self.starts) + self.template.length, end) - max(min(self.starts), begin)

    def samples_shared_with(self, other: "Burst") -> float:
        """Return how long both are on the air."""
        return self.samples_within(min(other.starts), max(other.starts) + other.template.length)

    def competes_with(self, other: "Burst") -> bool:
        """Whether the two are different explanations of the same energy, rather than two bursts."""
        if not self.overlaps(other):
            return False
        weaker, stronger = (self, other) if self.energy < other.energy else (other, self)
        begin, end = max(self.origin, other.origin), min(self.end, other.end)
        weak, strong = (b.model[:, begin - b.origin : end - b.origin] for b in (weaker, stronger))
        # The share of the weaker one's amplitude that is left when the stronger one is taken out.
        remainder = 1 - complex(np.vdot(weak, strong)) / weaker.energy
        return abs(remainder) ** 2 < 0.5

    def listed_paths(self) -> tuple[float, Paths]:
        """Return the first path's start, and (delay, gain at the first antenna) of each path."""
        first = min(self.starts)
        turn = cmath.exp(1j * self.cfo * (first - self.origin))
        paths = zip(self.starts, self.gains, strict=False)
        rising = sorted(paths, key=lambda path: path[0])
        return first, tuple((start - first, gain * turn) for start, gain in rising)


class Leftover(NamedTuple):
    """What the samples under a burst still hold on its interlace once it is taken out."""

    bins: Samples  # antennas × L
    first: int  # the position that the bins' phases refer to
    present: int  # samples per antenna that went into the bins
    coverage: float  # their share of the samples under the burst
    energy: float

    @property
    def noise(self) -> float:
        """The power per sample of white noise that would leave as much."""
        return self.energy / self.bins.size

    def score(self, burst: Burst) -> float:
        """Return the share of the interlace's energy that `burst` explains."""
        return burst.energy / (burst.energy + self.energy) if burst.energy > 0 else 0.0


def fit(
    residual: Residual,
    template: Template,
    sequence: int,
    starts: Sequence[float],
    cfo: float,
    *,
    cfo_range: Range | None = None,
    start_range: Range | None = None,
    refine: bool = True,
) -> Burst:
    """Return the least-squares fit nearest to `starts` and `cfo`; without `refine`, at them."""
    if cfo_range is None:
        cfo_range = (cfo - template.cfo_resolution, cfo + template.cfo_resolution)
    if start_range is None:
        start_range = (min(starts) - 2 * template.resolution, max(starts) + 2 * template.resolution)
    origin = math.floor(min(starts)) - template.margin
    end = math.ceil(max(starts)) + template.length + template.margin
    undelayed = origin + template.margin  # where a burst starts whose fine waveform is not shifted
    delays, cfo, gains, worths, energy, model = _kernel.fit(
        residual.read(origin, end),
        template.fine_waveform(sequence),
        [start - undelayed for start in starts],
        cfo,
        (start_range[0] - undelayed, start_range[1] - undelayed),
        cfo_range,
        CLOSEST_PATHS * template.resolution,
        _MOST_STEPS if refine else 0,
    )
    starts = [undelayed + delay for delay in delays]
    return Burst(template, sequence, starts, cfo, gains, worths, energy, origin, model)


def leftover(residual: Residual, burst: Burst) -> Leftover:
    """Measure what `burst`, which has not been subtracted from `residual`, would leave."""
    first, rest = _rest_under(residual, burst)
    bins, present = burst.template.dft.transform(rest, burst.cfo)
    energy = float(np.vdot(bins, bins).real) * rest.shape[0] / max(present, 1)
    floor = ROUNDING * burst.energy * bins.size / rest.size
    return Leftover(bins, first, present // rest.shape[0], present / rest.size, max(energy, floor))


def snr(residual: Residual, burst: Burst) -> float:
    """Return the burst's mean power over that of all else in the whole band."""
    _, rest = _rest_under(residual, burst)
    covered = _kernel.present_energy(rest)[1] * burst.template.length / rest.shape[1]
    power = burst.energy / max(covered, 1)
    return power / max(steady_power(rest), ROUNDING * power)


def steady_power(rest: Samples) -> float:
    """Return the power that fits leave, away from the ends, which each radio shapes its own way."""
    end = int(_END_SHARE * rest.shape[1])
    energy, present = _kernel.present_energy(rest[:, end : rest.shape[1] - end])
    return energy / max(present, 1)


def _rest_under(residual: Residual, burst: Burst) -> tuple[int, Samples]:
    first = round(min(burst.starts))
    end = round(max(burst.starts)) + burst.template.length
    model = burst.model[:, first - burst.origin : end - burst.origin]
    return first, residual.read(first, first + model.shape[1]) - model
