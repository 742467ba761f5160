"""The forms that times, indices and detections take in tags and messages."""

import dataclasses
from typing import Any

import numpy as np
import pmt

from .. import _checks
from ..detection import Detection

Pmt = Any


def key(name: str, text: Any) -> Pmt:
    """Return the tag key that the argument `name` gives."""
    if not isinstance(text, str) or not text:
        raise ValueError(f"{name} must be the key of a tag, such as 'packet_len'; got {text!r}")
    return pmt.intern(text)


def to_length(value: Pmt) -> int:
    """Read the value of a length tag."""
    return _checks.integer("a length tag", _to_python(value), low=0)


def to_rate(value: Pmt) -> float:
    """Read the value of an `rx_rate` tag."""
    return _checks.positive("a rate", _to_python(value), "10e6")


def from_time(seconds: int, fraction: float) -> Pmt:
    """Return the value of an `rx_time` or `tx_time` tag."""
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def to_time(value: Pmt) -> tuple[int, float]:
    """Read (whole seconds, fraction) from gr-uhd's tuple, or from the pair that others write."""
    parts = _to_python(value)
    match parts:
        case (int(seconds), int() | float() as fraction) if np.isfinite(fraction):
            return seconds, float(fraction)
    raise ValueError(f"a time must be (whole seconds, fraction), such as (12, 0.5); got {value}")


def to_index(message: Pmt) -> Any:
    """Read an index, still unchecked, from a number, a (key . number) pair or a dict's `index`."""
    value = _to_python(message)
    match value:
        case {"index": index} | (str(), index):
            return index
    return value


def from_detection(detection: Detection) -> Pmt:
    """Return a dict of the detection's fields, without those that are unknown."""
    message = pmt.make_dict()
    for field in reversed(dataclasses.fields(detection)):  # each is added at the front
        if (value := getattr(detection, field.name)) is not None:
            message = pmt.dict_add(message, pmt.intern(field.name), _from_field(field.name, value))
    return message


def _from_field(name: str, value: Any) -> Pmt:
    if name == "time" and value[0] >= 0:  # a burst cut by the stream's start can predate second 0
        return from_time(*value)
    if isinstance(value, tuple):
        return pmt.make_tuple(*(_from_field("", item) for item in value))
    if isinstance(value, np.ndarray):
        rows = value.astype(np.complex64)
        return pmt.make_tuple(*(pmt.init_c32vector(len(row), row.tolist()) for row in rows))
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def _to_python(value: Pmt) -> Any:
    # `pmt.to_python` takes some pairs for dicts, and fails on them.
    if pmt.is_pair(value) and pmt.is_number(pmt.cdr(value)):
        return pmt.to_python(pmt.car(value)), pmt.to_python(pmt.cdr(value))
    return pmt.to_python(value)
