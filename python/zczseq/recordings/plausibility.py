# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling from the values alone that samples are being read as the wrong type."""

import warnings

import numpy as np
from numpy.typing import NDArray

from .._naming import argument
from .datatypes import Datatype

_LOOK_BYTES = 2**16
_ENOUGH_VALUES = 64
_UNIFORM_VARIANCE = 1 / 3  # of values that fill the range evenly
_HUGE = 1e15  # no receiver's samples lie both above this and below its inverse
_SANE = 1e9  # samples in any usual unit lie between this and its inverse
_VARIANCE_RATIO = 10  # of misread values, over that of the right type
_NEARLY_ALL, _MOST, _SOME = 0.95, 0.9, 0.03  # shares of the values
_KINDS_OF_NAN = 4  # arithmetic makes no more: two signs, quiet or signalling


def check(data: bytes, datatype: Datatype, name: str) -> bool:
    """Refuse `data` that cannot be of this type, and warn if it hardly is.

    Return False if it holds too little but silence to tell.
    """
    first = len(data) - len(data.lstrip(b"\0"))
    data = data[first - first % datatype.sample_bytes :][: _LOOK_BYTES * datatype.sample_bytes // 8]
    samples = datatype.decode(data)
    if not datatype.is_integer:
        _check_floats(data, datatype)
    if np.count_nonzero(samples) < _ENOUGH_VALUES:
        return False
    if mismatch := _mismatch(data, samples, datatype):
        warnings.warn(f"{name}: {mismatch}", stacklevel=2)
    return True


def _check_floats(data: bytes, datatype: Datatype) -> None:
    order = datatype.component.str[0]
    # A double's lower half is random or zero; in a pair of singles it is a sane number.
    halves = _values(data, order + "f4")
    singles = datatype.sample_bytes == 16 and _is_sane(halves[::2]) and _is_sane(halves[1::2])
    if not (singles or _is_absurd(_values(data, datatype.component.str))):
        return
    for code in "<f4", ">f4", "<f8", ">f8":
        other = Datatype(np.dtype(code))
        if other != datatype and _is_sane(_values(data, code)):
            raise ValueError(
                f"the values make no sense as {datatype.name}, but do as {other.name}; "
                f"use {argument('format', other.name)}"
            )
    raise ValueError(
        f"the values make no sense as {datatype.name}: they look like integers read as floats; "
        f"use {argument('format', 'ci16')} (USRP, bladeRF), ci8 (HackRF) or cu8 (RTL-SDR)"
    )


def _mismatch(data: bytes, samples: NDArray[np.complex64], datatype: Datatype) -> str | None:
    if np.ptp(samples.real) and (not samples.imag.any() or np.all(samples.real == samples.imag)):
        return "the first samples are real-valued: Q is zero, or a copy of I"
    if not datatype.is_integer or datatype.sample_bytes != 2 * datatype.component.itemsize:
        return None
    code = datatype.component.str
    floats = _values(data, "<f4")
    if _is_sane(floats) and len(np.unique(floats)) > _ENOUGH_VALUES:
        return _looks_like("floats", datatype, "cf32")
    if datatype.sample_bytes == 2:
        # Of 16-bit values, I would get the low bytes, which fill the range, and Q the high ones.
        wider = Datatype(np.dtype("<i2"))
        spread = np.var(wider.decode(data[: len(data) // 4 * 4]))
        is_even = np.isclose(np.var(samples.real), _UNIFORM_VARIANCE, rtol=0.3)
        if is_even and spread * _VARIANCE_RATIO < _UNIFORM_VARIANCE:
            return _looks_like("16-bit ones", datatype, "ci16")
    other_sign = code.translate(str.maketrans("iu", "ui"))
    for other in (Datatype(np.dtype(other_sign)), Datatype(datatype.component.newbyteorder())):
        # Read wrongly, a modest signal fills the range of I and Q: twice the uniform variance.
        if np.var(other.decode(data)) * _VARIANCE_RATIO < np.var(samples) > 1.5 * _UNIFORM_VARIANCE:
            return (
                f"as {datatype.name} the values fill the whole range, so they are clipped "
                f"throughout or of another type; try {argument('format', other.name)}"
            )
    return None


def _looks_like(what: str, datatype: Datatype, better: str) -> str:
    return f"the values look like {what} read as {datatype.name}; try {argument('format', better)}"


def _values(data: bytes, code: str) -> NDArray[np.float64]:
    stored = np.frombuffer(data, code, len(data) // np.dtype(code).itemsize)
    with np.errstate(invalid="ignore"):
        return stored.astype(np.float64)


def _is_sane(values: NDArray[np.float64]) -> bool:
    sizes = np.abs(values[values != 0])
    sane = (sizes > 1 / _SANE) & (sizes < _SANE)
    return sizes.size >= _ENOUGH_VALUES and bool(np.mean(sane) > _NEARLY_ALL)


def _is_absurd(values: NDArray[np.float64]) -> bool:
    """Whether the exponents are all over the place, as when they are really an integer's top bits.

    Small positive integers read as denormal numbers, and small negative ones as NaNs of many kinds.
    """
    values = values[values != 0]
    if values.size < _ENOUGH_VALUES:
        return False
    sizes, is_nan = np.abs(values), np.isnan(values)
    kinds_of_nan = len(np.unique(values[is_nan].view(np.uint64)))
    huge = np.mean((sizes > _HUGE) & (sizes < np.inf))
    tiny, denormal = np.mean(sizes < 1 / _HUGE), np.mean(sizes < np.finfo(np.float32).tiny)
    return bool(
        min(huge, tiny) > _SOME
        or denormal > _MOST
        or (kinds_of_nan > _KINDS_OF_NAN and denormal + is_nan.mean() > 0.5)
    )
