"""Checks of the arguments that the stream and slot detectors share."""

import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from ..waveform import Preamble

# With fewer bins there is nothing to estimate the noise from.
_FEWEST_SUBCARRIERS = 4
_LONGEST_BURST = 2**20


def checked_preamble(preamble: Any) -> Preamble:
    """Refuse what is no preamble, or one that no detector could serve."""
    _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
    if (used := preamble.bins.size) < _FEWEST_SUBCARRIERS:
        raise ValueError(
            f"preamble must use at least {_FEWEST_SUBCARRIERS} subcarriers to be told from noise, "
            f"and better 16 or more; it uses {used}"
        )
    if preamble.burst_len > _LONGEST_BURST:
        raise ValueError(
            f"preamble must have bursts of at most {_LONGEST_BURST:,} samples to be detected; "
            f"it has {preamble.burst_len:,}"
        )
    checked: Preamble = preamble
    return checked


def checked_false_alarm(false_alarm: float, largest: float, example: str) -> float:
    """Return a probability above 0 and at most `largest`."""
    if not (isinstance(false_alarm, numbers.Real) and 1e-100 <= false_alarm <= largest):
        raise ValueError(
            f"false_alarm must be a probability from 1e-100 to {largest:g}, such as {example}; "
            f"got {false_alarm!r}"
        )
    return float(false_alarm)


def checked_indices(indices: Iterable[int] | int | None, size: int) -> frozenset[int]:
    """Return the indices to report; None means all."""
    return frozenset(listed_indices(indices, size))


def listed_indices(indices: Iterable[int] | int | None, size: int) -> list[int]:
    """Return the indices in the order given; None means all."""
    if indices is None:
        return list(range(size))
    listed = list(indices) if isinstance(indices, Iterable) else [indices]
    if not listed:
        raise ValueError("indices is empty; list some, such as [0], or pass None for all")
    return [_checks.integer("each of indices", i, 0, size - 1) for i in listed]


def checked_samples(samples: ArrayLike) -> NDArray[Any]:
    """Return `samples` as an array of complex numbers, without copying it."""
    array = np.asarray(samples)
    if array.size == 0:
        return array.astype(np.complex64)
    if array.dtype.kind != "c":
        raise ValueError(
            f"samples must be complex, not {array.dtype}; if x holds I and Q in turn, "
            "pass x.astype(np.float32).view(np.complex64)"
        )
    return array
