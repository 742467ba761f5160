# SPDX-License-Identifier: GPL-3.0-or-later
"""A burst as a tracker sees it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..arrival import arrival
from ..result import Detection
from ..template import Template

Sender = tuple[int, int]  # a preamble's place in the list, and an index

# A burst with this much energy over the noise density is no false alarm.
SURE_ENERGY = 30
# An echo with less than this share of the strongest path's power need not lie within the zone.
_WEAKEST_ECHO = 1e-3


class Sighting(NamedTuple):
    """One burst. Its `arrival` counts the samples since the stream began, lost ones too."""

    sender: Sender
    arrival: float
    early: float  # its first and its last path, in samples after the arrival
    late: float
    cfo: float  # in radians per sample
    energy: float  # over the noise density
    ambiguous: bool

    @classmethod
    def of(
        cls, found: Detection, templates: Sequence[Template], lost: float, samp_rate: float
    ) -> "Sighting":
        """Return the sighting of a detection, before which so many samples were `lost`."""
        template = templates[found.preamble]
        peak = arrival(found, template)
        least = _WEAKEST_ECHO * max(abs(gain) for _, gain in found.paths) ** 2
        delays = [found.start + d - peak for d, gain in found.paths if abs(gain) ** 2 >= least]
        return cls(
            (found.preamble, found.index),
            peak + lost,
            min(0, *delays),
            max(0, *delays),
            math.tau * found.cfo / samp_rate,
            10 ** (found.snr_db / 10) * template.length / template.full_power,
            found.ambiguous,
        )

    def is_near(self, other: "Sighting", samples: float) -> bool:
        """Whether both may be the same burst."""
        return self.sender == other.sender and abs(self.arrival - other.arrival) <= samples
