# SPDX-License-Identifier: GPL-3.0-or-later
"""Candidates: the subspaces that hold most of the residual, before anything is fitted."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _kernel
from .._kernel import NoiseShape
from .cancellation import Canceller
from .decision import NoiseLevel, Rule
from .fitting import Burst, Guess, Range
from .peaks import parabola
from .subspaces import Subspace
from .template import Template

# Of the energy that a fit would explain, the least that a sum over the profile's grid shows.
GRID_SHOWS = 0.7
_MOST_PEAKS = 8


class Candidate(NamedTuple):
    """A subspace at one place, tested on the L bins."""

    guess: Guess  # its strongest path
    subspace: Subspace
    start: float  # of the window of delays
    energy: float  # beyond what noise puts there
    level: NoiseLevel  # outside the subspace
    margin: float

    @property
    def window(self) -> Range:
        """The starts of its paths, with room for the error of its place."""
        room = 2 * self.guess.template.resolution
        return self.start - room, self.start + self.subspace.width + room


class DelayProfile:
    """The energy that one path would explain: for each sequence, over a range of starts."""

    def __init__(
        self, canceller: Canceller, noise: NoiseShape, template: Template, cfo: float, starts: Range
    ) -> None:
        self._canceller, self._noise, self.template, self.cfo = canceller, noise, template, cfo
        self.starts = starts
        self._first, self._step, self.powers = self._measure()

    def _measure(self) -> tuple[int, float, NDArray[np.float32]]:
        """Return the first start, the step from one to the next, and sequences × starts."""
        template, noise = self.template, self._noise
        # One more point at each end, so that a peak there can be interpolated.
        first = math.floor(self.starts[0] - template.resolution) - noise.order
        last = math.ceil(self.starts[1] + template.resolution)
        samples = self._canceller.residual.read(first, last + template.length + noise.order)
        bank = template.bank(samples.shape[1], 2)
        count = round((last - first) / bank.step) + 1
        return first, bank.step, bank.profile(noise, samples, first, self.cfo, count)

    @functools.cached_property
    def tops(self) -> NDArray[np.float32]:
        """For each column, the strongest path's energy, interpolated near a peak."""
        return _kernel.peak_tops(self.powers)

    def peak(self, sequence: int, starts: Range) -> tuple[float, Guess]:
        """Return the energy of a sequence's strongest path in that range, and the path."""
        points = self.points(starts)
        row = self.powers[sequence]
        k = points.start + int(row[points].argmax())
        # The square root of a peak is nearer to a parabola than the peak is.
        shift, amplitude = parabola(*map(math.sqrt, row[k - 1 : k + 2].tolist()))
        start = min(max(self._start(k + shift), starts[0]), starts[1])
        return amplitude**2, Guess(self.template, sequence, [start], self.cfo)

    def strongest(self, starts: Range) -> tuple[float, Guess]:
        """Return the same for the sequence that has the strongest path there."""
        points = self.points(starts)
        column = points.start + self.tops[points].argmax()
        return self.peak(int(self.powers[:, column].argmax()), starts)

    def columns(self, starts: NDArray[np.float64]) -> NDArray[np.int64]:
        """Return the column of `powers` that is nearest to each start."""
        return np.rint((starts - self._first) / self._step).astype(np.int64)

    def aligned(self, sequence: int, burst: Burst, starts: Range) -> Guess:
        """Return a sequence with the paths of `burst`, where in that range they find the most."""
        delays = np.array(burst.starts) - burst.main_start
        points = self.points(starts)
        shifts = np.round(delays / self._step).astype(int)
        columns = np.add.outer(np.arange(points.start, points.stop), shifts)
        best = points.start + int(
            (self.powers[sequence].take(columns, mode="clip") @ burst.powers).argmax()
        )
        main = self.peak(sequence, (self._start(best - 1), self._start(best + 1)))[1].starts[0]
        return Guess(self.template, sequence, (main + delays).tolist(), self.cfo)

    def points(self, starts: Range) -> slice:
        """Return the columns of `powers` that are nearest to a range of starts."""
        low, high, last = self._point(starts[0]), self._point(starts[1]), self.powers.shape[1] - 2
        return slice(min(max(low, 1), last), min(max(high, 1), last) + 1)

    def candidates(
        self, rule: Rule, least: float = 0, level: NoiseLevel | None = None
    ) -> list[Candidate]:
        """Return the best place for each subspace that may hold `least`, the best margin first.

        With a `level`, only those of one sender that may hold as much beyond that noise.
        """
        found, noise = [], sum(level.levels) if level else 0
        for subspace in self.template.subspaces:
            if subspace.width > self.starts[1] - self.starts[0] or (level and subspace.is_crowd):
                continue
            energy, guess, start = next(self.places(subspace, self.starts, 1))
            if energy >= GRID_SHOWS * (least + (subspace.dimensions - 1) * noise):
                found.append(self.test(rule, subspace, guess, start))
        return sorted(found, key=lambda candidate: -candidate.margin)

    def candidates_that_may_pass(
        self, rule: Rule, level: NoiseLevel, starts: Range
    ) -> Iterator[Candidate]:
        """Yield the best place for each window of delays that holds nearly enough of `level`."""
        step = self._step / self.template.resolution
        most = step * float(self.powers[:, self.points(starts)].sum(axis=1).max())
        for which, subspace in enumerate(self.template.subspaces):
            if subspace.is_crowd or not 0 < subspace.width <= 2 * (starts[1] - starts[0]):
                continue
            needed = rule.nearly_enough(self.template, level.antennas, which) * level.energy
            if most > needed:
                energy, guess, start = next(self.places(subspace, starts, 1))
                if energy > needed:
                    yield self.test(rule, subspace, guess, start)

    def places(
        self, subspace: Subspace, starts: Range, most: int = _MOST_PEAKS
    ) -> Iterator[tuple[float, Guess, float]]:
        """Yield (energy, strongest path, start) of the windows that hold the most, best first."""
        points, resolution, step = self.points(starts), self.template.resolution, self._step
        width = round((subspace.width + resolution) / step) if subspace.width else 1
        width = min(width, points.stop - points.start)
        # A fit searches the delays near it, but a crowd stays at its start.
        apart = resolution if subspace.is_crowd else max(self.template.near, subspace.width)
        for row, column, total in self._sums.largest(
            points.start, points.stop, width, subspace.is_crowd, round(apart / step), most
        ):
            first, last = self._start(column), self._start(column + width - 1)
            if subspace.is_crowd:
                row = int(self.powers[:, column : column + width].argmax()) // width
            energy, guess = self.peak(row, (first - step / 2, last + step / 2))
            if subspace.width:
                yield (
                    max(energy, total * step / resolution),
                    guess,
                    (first + last - subspace.width) / 2,
                )
            else:
                yield max(energy, total), guess, guess.starts[0]

    def test(self, rule: Rule, subspace: Subspace, guess: Guess, start: float) -> Candidate:
        """Project the bins on a subspace whose delays begin at `start`."""
        template, preamble = self.template, self.template.preamble
        # The samples in which all its paths are periodic, or else the most nearly so.
        lacking = max(subspace.width - preamble.guard_len, 0) / 2
        begin = round(start + subspace.width - lacking) + preamble.tail_len - self._noise.order
        end = round(start + lacking) + preamble.cp_len + template.body
        samples = self._canceller.residual.read(begin, end)
        bins, totals, _, share, _, common_gain = template.noise_estimator.bins(
            self._noise, samples, begin, self.cfo
        )
        bins *= np.exp(1j * (start + preamble.cp_len - begin) * template.frequencies)
        coordinates = subspace.project(
            bins, template.tones[guess.sequence], is_flat=template.is_flat
        )
        inside = np.square(coordinates.view(np.float32), dtype=float).sum(axis=1).tolist()
        outside = [max(a - b, 1e-6 * a) for a, b in zip(totals, inside, strict=True)]
        level = self._canceller.level_of(template, start, outside, share, (), subspace.dimensions)
        level.common_gain = common_gain
        # Where only a share of the bins is independent, so is that share of the dimensions.
        dimensions = max(math.ceil(subspace.dimensions * share), 1)
        scaled = [energy * dimensions / subspace.dimensions for energy in inside]
        margin = rule.margin(template, scaled, level, subspace, dimensions)
        energy = sum(inside) - subspace.dimensions * sum(level.levels)
        return Candidate(guess, subspace, start, energy, level, margin)

    @functools.cached_property
    def _sums(self) -> _kernel.WindowSums:
        return _kernel.WindowSums(self.powers)

    def _point(self, start: float) -> int:
        return round((start - self._first) / self._step)

    def _start(self, point: float) -> float:
        return self._first + point * self._step
