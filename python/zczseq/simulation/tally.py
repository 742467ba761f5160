# SPDX-License-Identifier: GPL-3.0-or-later
"""What a batch of trials adds up to."""

import operator
from fractions import Fraction
from typing import NamedTuple


class Tally(NamedTuple):
    """Counts, and sums of powers of the errors. The sums are exact, so their order is immaterial.

    Attributes:
        size: trials, or samples or slots of noise.
        detected: bursts reported with the right index and start.
        wrong_index: bursts that were missed while an index that nobody sent was reported.
        spurious: all other reports; in noise alone, the false alarms.
        repeated: those false alarms that were not the first of their slot.
    """

    size: int = 0
    detected: int = 0
    wrong_index: int = 0
    spurious: int = 0
    timing_squares: Fraction = Fraction()
    timing_fourths: Fraction = Fraction()
    cfo_squares: Fraction = Fraction()
    cfo_fourths: Fraction = Fraction()
    repeated: int = 0

    @classmethod
    def of_detection(cls, timing_error: float, cfo_error: float) -> "Tally":
        """Return the tally of one burst that was found."""
        powers = (timing_error**2, timing_error**4, cfo_error**2, cfo_error**4)
        return cls._make((0, 1, 0, 0, *map(Fraction, powers), 0))

    def plus(self, other: "Tally") -> "Tally":
        """Return the sum."""
        return Tally._make(map(operator.add, self, other))
