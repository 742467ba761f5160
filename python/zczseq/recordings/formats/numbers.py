# SPDX-License-Identifier: GPL-3.0-or-later
"""What text and MATLAB files share: they hold numbers, which become cf32 as they are read."""

import numpy as np
from numpy.typing import NDArray

from ..._naming import argument
from ..datatypes import Datatype

DECODED = Datatype(np.dtype("<f4"))


def as_bytes(values: NDArray[np.float64], given: Datatype | None) -> bytes:
    """Return I, Q, I, Q, … as `DECODED`. A `given` integer type scales them to ±1."""
    if given is not None and given.is_integer:
        scale = given.full_scale
        low = 0 if given.component.kind == "u" else -scale
        wrong = (values != np.rint(values)) | (values < low) | (values >= low + 2 * scale)
        if wrong.any():
            raise ValueError(
                f"it holds numbers, and {values[wrong][0]:g} is none of {given.name}; "
                f"leave out {argument('format')}"
            )
        values = (values - low - scale) / scale
    with np.errstate(over="ignore"):
        return values.astype(DECODED.component).tobytes()
