# SPDX-License-Identifier: GPL-3.0-or-later
"""What overlaps a slot from outside its zone: other bursts, and its own senders' far echoes.

By (21) each of them would pass for several users. So they are taken out before the slot is read,
and the echoes are then given back to their senders.
"""

import cmath
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..receiver import Estimate
from ..template import Template
from .explanations import Explanation

_Echoes = tuple[NDArray[np.float64], NDArray[np.complex128]]  # starts, and antennas × gains


class Outside:
    """The paths of an explanation that start outside `zone`, and all those of a stray.

    Attributes:
        is_empty: whether there is none.
        rest: the samples without them.
    """

    def __init__(
        self, explanation: Explanation, is_stray: Sequence[bool], zone: tuple[float, float]
    ) -> None:
        excerpt = explanation.excerpt
        self.rest, self.is_empty = excerpt.excerpt(excerpt.begin, excerpt.end), True
        self._echoes: dict[tuple[Template, int], _Echoes] = {}
        for k, burst in enumerate(explanation.bursts):
            starts = explanation.starts[k]
            if not (is_outside := is_stray[k] | (starts < zone[0]) | (starts > zone[1])).any():
                continue
            gains, self.is_empty = explanation.gains[k][:, is_outside], False
            self.rest.subtract(excerpt.begin, gains @ explanation.shapes[k][is_outside])
            if not is_stray[k]:
                turn = cmath.exp(1j * explanation.cfos[k] * (burst.start - excerpt.begin))
                self._echoes[explanation.templates[k], burst.index] = (
                    starts[is_outside],
                    gains * turn,
                )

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
