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

# Paths closer than this share of a peak's width cannot be told apart.
CLOSEST_PATHS = 0.5
# Noise is taken to be at least this share of the burst's power, which is single precision's floor.
_ROUNDING = 1e-14
# An echo is reported down to this share of the strongest path's power.
_WEAKEST_ECHO = 0.01
# Within this many peak widths of a path, one with less than this share of its power is the skirt
# of a filter rather than an echo.
_SKIRT_WIDTH, _SKIRT_POWER = 1.5, 0.1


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

    def resolved_paths(self) -> tuple[float, tuple[tuple[float, complex], ...]]:
        """Return the first path's start, and (delay, gain at the first antenna) of each path.

        Faint paths stay in the model, where they absorb the radios' filters, but are not listed.
        """
        paths = list(zip(self.starts, self.powers, self.gains, strict=False))
        skirt = _SKIRT_WIDTH * self.template.resolution

        def stands_out(start: float, power: float) -> bool:
            return all(
                power
                >= other_power * (_SKIRT_POWER if abs(start - other) < skirt else _WEAKEST_ECHO)
                for other, other_power, _ in paths
            )

        listed = sorted((path for path in paths if stands_out(*path[:2])), key=lambda path: path[0])
        first = listed[0][0]
        turn = cmath.exp(1j * self.cfo * (first - self.origin))
        return first, tuple((start - first, gain * turn) for start, _, gain in listed)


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
) -> Burst:
    """Return the least-squares fit nearest to the guess `starts` and `cfo`."""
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
    )
    starts = [undelayed + delay for delay in delays]
    return Burst(template, sequence, starts, cfo, gains, worths, energy, origin, model)


def leftover(residual: Residual, burst: Burst) -> Leftover:
    """Measure what `burst`, which has not been subtracted from `residual`, would leave."""
    first, rest = _rest_under(residual, burst)
    bins, present = burst.template.dft.transform(rest, burst.cfo)
    energy = float(np.vdot(bins, bins).real) * rest.shape[0] / max(present, 1)
    floor = _ROUNDING * burst.energy * bins.size / rest.size
    return Leftover(bins, first, present // rest.shape[0], present / rest.size, max(energy, floor))


def snr(residual: Residual, burst: Burst) -> float:
    """Return the burst's mean power over that of all else in the whole band."""
    _, rest = _rest_under(residual, burst)
    # Radios shape a burst's ends each in their own way, and that is not noise.
    end = rest.shape[1] // 16
    energy, present = _kernel.present_energy(rest[:, end : rest.shape[1] - end])
    covered = _kernel.present_energy(rest)[1] * burst.template.length / rest.shape[1]
    power = burst.energy / max(covered, 1)
    return power / max(energy / max(present, 1), _ROUNDING * power)


def _rest_under(residual: Residual, burst: Burst) -> tuple[int, Samples]:
    first = round(min(burst.starts))
    end = round(max(burst.starts)) + burst.template.length
    model = burst.model[:, first - burst.origin : end - burst.origin]
    return first, residual.read(first, first + model.shape[1]) - model
