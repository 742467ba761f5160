# SPDX-License-Identifier: GPL-3.0-or-later
"""Argument checks. Each error names the argument, the rule and a value that would do."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The most complex values in one array that we build: 512 MiB at double precision.
MAX_VALUES = 2**25

# Passes values that were rounded to single precision or to six decimals.
TOLERANCE = 1e-5


def integer(name: str, value: Any, low: int | None = None, high: int | None = None) -> int:
    """Return `value` as an int. Whole floats pass, since GRC users type 1e3."""
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, numbers.Real) and float(value).is_integer()
    )
    if whole and not isinstance(value, bool) and _is_within(int(value), low, high):
        return int(value)
    example = _example(low, high)
    raise ValueError(
        f"{name} must be a whole number{_range(low, high)}, such as {example}; got {value!r}"
    )


def real(name: str, value: Any, low: float | None = None, high: float | None = None) -> float:
    """Return `value` as a finite float within the closed range."""
    if _is_finite(value) and _is_within(float(value), low, high):
        return float(value)
    example = _example(low, high)
    raise ValueError(
        f"{name} must be a finite number{_range(low, high)}, such as {example:g}; got {value!r}"
    )


def positive(name: str, value: Any, example: str = "1") -> float:
    """Return `value` as a finite float above zero."""
    if _is_finite(value) and float(value) > 0:
        return float(value)
    raise ValueError(f"{name} must be a finite number above 0, such as {example}; got {value!r}")


def ranges(name: str, value: Any) -> tuple[tuple[float, float], ...]:
    """Return `value` as (low, high) pairs of finite floats."""
    try:
        pairs = [(low, high) for low, high in value]
    except (TypeError, ValueError):
        raise ValueError(
            f"{name} must be a list of (low, high) pairs, such as [(20, 30)]; got {value!r}"
        ) from None
    checked = tuple((real(f"each of {name}", a), real(f"each of {name}", b)) for a, b in pairs)
    for low, high in checked:
        if low > high:
            raise ValueError(f"each range of {name} must rise, such as ({high:g}, {low:g})")
    return checked


def indices(values: Iterable[int] | int, size: int | None = None) -> list[int]:
    """Return one index or several as a list, each below `size`."""
    listed = list(values) if isinstance(values, Iterable) else [values]
    if not listed:
        raise ValueError("indices is empty; list some, such as [0], or pass None for all")
    return [integer("each of indices", i, 0, size and size - 1) for i in listed]


def optional_indices(values: Iterable[int] | int | None) -> list[int] | None:
    """Return `indices(values)`, or None, which stands for all."""
    return None if values is None else indices(values)


def instance(name: str, value: Any, kind: type, example: str) -> None:
    """Refuse a `value` that is not a `kind`."""
    if not isinstance(value, kind):
        raise ValueError(
            f"{name} must be a zczseq.{kind.__name__}, such as {example}; "
            f"got a value of type {type(value).__name__}"
        )


def fits(name: str, values: int) -> None:
    """Refuse an array of `values` complex numbers that is too large, before it is allocated."""
    if values > MAX_VALUES:
        raise ValueError(f"{name} is {values:,}, above the size limit; use {MAX_VALUES:,} or less")


def unit_magnitude(
    name: str, values: ArrayLike, shape: tuple[int, ...], *, allow_zeros: bool = False
) -> NDArray[np.complex128]:
    """Return a read-only complex copy of `values`, which must lie on the unit circle.

    With `allow_zeros`, all but one of them may be zero instead.
    """
    try:
        array = np.array(values, dtype=np.complex128, order="C")
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be an array of complex numbers of shape {shape}") from None
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}; got shape {array.shape}")
    off_circle = ~(np.abs(np.abs(array) - 1) <= TOLERANCE)
    if allow_zeros and array.any():
        off_circle &= array != 0
    if off_circle.any():
        where = np.argwhere(off_circle)[0].tolist()
        raise ValueError(
            f"{name} must have magnitude 1 throughout, as exp(1j * phases) has; "
            f"{name}{where} has magnitude {abs(array[tuple(where)]):.6g}"
        )
    array.flags.writeable = False
    return array


def sequence(name: str, values: ArrayLike) -> NDArray[np.complex128]:
    """Return `values` as one row of finite complex numbers."""
    try:
        array = np.asarray(values, dtype=np.complex128)
    except (TypeError, ValueError):
        array = np.empty(0, dtype=np.complex128)
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise ValueError(f"{name} must be one row of finite numbers, such as zadoff_chu(7)")
    return array


def permutation(name: str, values: ArrayLike | None, size: int) -> NDArray[np.int64]:
    """Return `values`, which must hold each of 0 to `size` − 1 once. None is the identity."""
    array = np.arange(size) if values is None else np.asarray(values, dtype=object)
    if array.shape != (size,) or {k for k in array if np.isscalar(k)} != set(range(size)):
        raise ValueError(f"{name} must hold each of 0 to {size - 1} once, as range({size}) does")
    return array.astype(np.int64)


def _is_finite(value: Any) -> bool:
    try:
        return (
            isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
        )
    except OverflowError:  # an integer beyond the floats
        return False


def _is_within(value: float, low: float | None, high: float | None) -> bool:
    return (low is None or value >= low) and (high is None or value <= high)


def _example(low: float | None, high: float | None) -> float:
    return next(bound for bound in (low, high, 1) if bound is not None)


def _range(low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f" of {high} or less"
    return f" of {low} or more" if high is None else f" from {low} to {high}"
