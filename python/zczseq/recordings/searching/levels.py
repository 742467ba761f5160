# SPDX-License-Identifier: GPL-3.0-or-later
"""What a recording's levels give away: silence, NaNs, too little gain, or clipping."""

from collections.abc import Iterator

import numpy as np

from ..datatypes import Datatype
from ..recording import Samples

_NEAR_PEAK = 0.99  # filters after the converter blur its limit
# Noise and bursts touch their peak rarely. More often than both of these, they were clipped.
_CLIPPED_SHARE, _CLIPPED_VALUES = 1e-3, 20
_FEW_STEPS = 2


class Levels:
    """Follows the peak, and counts the values that reach it."""

    def __init__(self, datatype: Datatype) -> None:
        self._count = 0
        self._datatype = datatype
        self._not_finite = self._at_peak = 0
        self._peak = 0.0

    def add(self, samples: Samples) -> None:
        """Take the next samples."""
        self._count += samples.size
        sizes = np.abs(np.ascontiguousarray(samples).view(np.float32))
        if not np.isfinite(peak := sizes.max()):
            self._not_finite += np.count_nonzero(~np.isfinite(samples))
            sizes = np.nan_to_num(sizes, posinf=0)
            peak = sizes.max()
        if _NEAR_PEAK * peak > self._peak:
            self._peak, self._at_peak = float(peak), 0
        if peak >= _NEAR_PEAK * self._peak:
            self._at_peak += np.count_nonzero(sizes >= _NEAR_PEAK * self._peak)

    def findings(self) -> Iterator[str]:
        """Yield what is amiss, one sentence each."""
        if self._not_finite:
            yield f"{self._not_finite:,} of the {self._count:,} samples are NaN or infinite"
        if not self._peak:
            if self._not_finite < self._count:
                yield "the samples are all zero"
            return
        steps = self._peak * self._datatype.full_scale
        share = self._at_peak / (2 * self._count)
        if self._datatype.is_integer and steps <= _FEW_STEPS:
            yield f"the samples reach only ±{steps:.0f} of the converter's steps; raise the gain"
        elif share > _CLIPPED_SHARE and self._at_peak > _CLIPPED_VALUES:
            yield (
                f"{share:.1%} of the values lie at the peak, ±{self._peak:.3g}, which looks like "
                "clipping; lower the gain"
            )
