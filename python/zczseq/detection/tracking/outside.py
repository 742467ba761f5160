"""What overlaps a slot from outside its zone: other bursts, and its own senders' far echoes.

By (21) each of them would pass for several users. A free search places them rightly, so they are
taken out before the slot is read, and the echoes are then given back to their senders.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..receiver import Estimate
from ..residual import Residual
from ..result import Detection
from ..template import Template


class Outside:
    """The paths of these bursts that start outside `zone`, and all those of a stray.

    Attributes:
        is_empty: whether there is none.
        rest: the samples about the slot, without them.
    """

    def __init__(
        self,
        samples: Residual,
        bursts: Sequence[Detection],
        is_stray: Sequence[bool],
        zone: tuple[float, float],
        templates: Sequence[Template],
        samp_rate: float,
    ) -> None:
        starts = [each.start + np.array([delay for delay, _ in each.paths]) for each in bursts]
        is_outside = [
            stray | (own < zone[0]) | (own > zone[1])
            for own, stray in zip(starts, is_stray, strict=True)
        ]
        self.rest, self.is_empty = samples, not any(each.any() for each in is_outside)
        self._echoes: dict[
            tuple[Template, int], tuple[NDArray[np.float64], NDArray[np.complex128]]
        ] = {}
        if self.is_empty:
            return
        reach = max(template.reach for template in templates)
        self.rest = rest = samples.excerpt(round(zone[0]) - reach, round(zone[0]) + 2 * reach)
        cfos = [math.tau * each.cfo / samp_rate for each in bursts]
        shapes = [
            templates[each.preamble].paths(each.index, own.tolist(), cfo, rest.begin, rest.end)
            for each, own, cfo in zip(bursts, starts, cfos, strict=True)
        ]
        gains = _gains(shapes, rest)
        for k, (each, outside) in enumerate(zip(bursts, is_outside, strict=True)):
            rest.subtract(rest.begin, gains[k][:, outside] @ shapes[k][outside])
            if outside.any() and not is_stray[k]:
                at_start = gains[k][:, outside] * cmath.exp(
                    1j * cfos[k] * (each.start - rest.begin)
                )
                self._echoes[templates[each.preamble], each.index] = starts[k][outside], at_start

    def with_echoes(self, user: Estimate, first: int) -> Estimate:
        """Return a user of `rest`, whose positions count from `first`, with its far echoes."""
        if (own := self._echoes.get((user.template, user.sequence))) is None:
            return user
        delays, gains = own[0] - first - user.start, own[1]
        response = user.frequency_response + gains @ user.template.steering(delays.tolist())
        response.flags.writeable = False
        echoes = [*user.echoes, *zip(delays.tolist(), gains[0].tolist(), strict=True)]
        growth = np.linalg.norm(response) / np.linalg.norm(user.frequency_response)
        return user._replace(
            echoes=tuple(sorted(echoes, key=lambda echo: echo[0])),
            frequency_response=response,
            snr=user.snr * float(growth) ** 2,
        )


def _gains(shapes: list[NDArray[np.complex64]], samples: Residual) -> list[NDArray[np.complex128]]:
    """Return each burst's antennas × paths. A detection gives only the first antenna's."""
    paths, rows = np.concatenate(shapes), samples.read(samples.begin, samples.end)
    is_there = np.isfinite(rows).all(axis=0)
    gains = np.linalg.lstsq(paths[:, is_there].T, rows[:, is_there].T, rcond=None)[0].T
    return np.split(gains.astype(complex), np.cumsum([len(each) for each in shapes])[:-1], axis=1)
