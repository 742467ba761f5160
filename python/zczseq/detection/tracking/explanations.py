# SPDX-License-Identifier: GPL-3.0-or-later
"""Different lists of bursts for the same samples, and which of them explains those best.

A slot's search is blind to what lies far outside its zone, and a free search may misplace a crowd.
Both give paths, so the one that leaves less of all the samples is right.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..residual import Residual
from ..result import Detection
from ..template import Template

# The energy over the noise density that each further path must explain.
_PATH_COST = 10


class Explanation:
    """These bursts, fitted together to an excerpt. A detection has only the first antenna's gains.

    Attributes:
        starts, cfos, shapes, gains: for each burst, its paths' starts, its offset in radians per
            sample, paths × samples, and antennas × paths.
        rest, left: what they leave, and its power at each sample, summed over the antennas.
        level: its mean on one antenna.
    """

    def __init__(
        self,
        excerpt: Residual,
        bursts: Sequence[Detection],
        templates: Sequence[Template],
        samp_rate: float,
    ) -> None:
        self.excerpt, self.bursts = excerpt, bursts
        self.templates = [templates[each.preamble] for each in bursts]
        self.starts = [each.start + np.array([delay for delay, _ in each.paths]) for each in bursts]
        self.cfos = [math.tau * each.cfo / samp_rate for each in bursts]
        self.shapes = [
            self.templates[k].paths(
                each.index, self.starts[k].tolist(), self.cfos[k], excerpt.begin, excerpt.end
            )
            for k, each in enumerate(bursts)
        ]
        rows = excerpt.read(excerpt.begin, excerpt.end)
        is_there = np.isfinite(rows).all(axis=0)
        paths = np.concatenate([rows[:0], *self.shapes])
        paths, rows = np.where(is_there, paths, 0j), np.where(is_there, rows, 0j)
        gains = (
            rows @ paths.conj().T @ np.linalg.pinv(paths @ paths.conj().T, 1e-10, hermitian=True)
        )
        self.gains = np.split(gains, np.cumsum([len(each) for each in self.shapes])[:-1], axis=1)
        rest = rows - gains @ paths
        self.rest = Residual(rest.astype(np.complex64), excerpt.begin)
        self.left: NDArray[np.float64] = np.sum(np.abs(rest) ** 2, axis=0)
        self._paths, self.level = len(paths), self.left.sum() / max(is_there.sum() * len(rows), 1)

    def beats(self, other: "Explanation") -> bool:
        """Whether it explains clearly more than another, for the paths that it takes."""
        cost = _PATH_COST * min(self.level, other.level) * (self._paths - other._paths + 1)
        return bool(other.left.sum() - self.left.sum() > cost)
