# SPDX-License-Identifier: GPL-3.0-or-later
"""Cyclic prefixes and raised-cosine ends, as GNU Radio's cyclic prefixer makes them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def prefixed(symbols: NDArray[Any], cp_len: int, rolloff: int = 0) -> NDArray[Any]:
    """Return symbols × samples in a row, each behind its prefix.

    With a `rolloff` of R, each rises over its first R − 1 samples, and goes on for R − 1 more in
    which it falls. Those overlap the next one's rise, and the last one's end the row.
    """
    length, tail = symbols.shape[1], max(rolloff - 1, 0)
    rows = np.hstack([symbols[:, length - cp_len :], symbols])
    if not tail:
        return rows.ravel()
    rise = (1 - np.cos(np.pi * np.arange(1, rolloff) / rolloff)) / 2
    falling = symbols[:, :tail] * rise[::-1]
    rows[:, :tail] *= rise
    rows[1:, :tail] += falling[:-1]
    return np.concatenate([rows.ravel(), falling[-1]])


def window(length: int, cp_len: int, rolloff: int) -> NDArray[np.float64]:
    """Return the amplitude of one such symbol of `length` samples, from its rise to its fall."""
    return prefixed(np.ones((1, length)), cp_len, rolloff)
