# SPDX-License-Identifier: GPL-3.0-or-later
"""The forms that times, indices and detections take in tags and messages."""

import functools
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import _checks
from ..._times import exact_time
from ...detection import Detection

Pmt = Any

interned = functools.cache(pmt.intern)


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
    """Read an index, still unchecked: a number, (key . number), or `index` in a dict or PDU."""
    value = _to_python(message)
    match value:
        case {"index": index} | ({"index": index}, _) | (str(), index):
            return index
    return value


def to_trigger(message: Pmt) -> tuple[Any, Fraction | None]:
    """Return the index and the time that a message asks for. Most messages ask for neither."""
    if pmt.is_number(message) or _is_number_pair(message):
        return to_index(message), None
    fields = metadata(message)
    if not pmt.is_dict(fields):
        return None, None
    index, when = (pmt.dict_ref(fields, pmt.intern(k), pmt.PMT_NIL) for k in ("index", "tx_time"))
    return (
        None if pmt.is_null(index) else to_index(index),
        None if pmt.is_null(when) else exact_time("tx_time", to_time(when)),
    )


def metadata(message: Pmt) -> Pmt:
    """Return a PDU's metadata, and any other message as it is."""
    is_pdu = pmt.is_pair(message) and pmt.is_uniform_vector(pmt.cdr(message))
    return pmt.car(message) if is_pdu else message


def to_fraction(value: Pmt) -> float | None:
    """Return how far after its tag's sample an event lies, or None for an unsure detection.

    Only a detection tells; with any other value the event is on the sample.
    """
    try:
        fields = _to_python(value)
    except ValueError:  # no Python form
        return 0.0
    match fields:
        case {"ambiguous": True} | {"truncated": True}:
            return None
        case {"start": float(start)} if np.isfinite(start):
            return start - round(start)
    return 0.0


def from_detection(detection: Detection) -> Pmt:
    """Return a dict of the detection's fields, without those that are unknown."""
    return from_fields(vars(detection))


def from_array(fields: Mapping[str, Any], values: NDArray[np.complex64]) -> Pmt:
    """Return a PDU of the flattened values."""
    return pmt.cons(from_fields(fields), from_vector(values.ravel()))


def from_fields(fields: Mapping[str, Any], more: Pmt = pmt.PMT_NIL) -> Pmt:
    """Return a dict of those fields that are not None, and then of the dict `more`."""
    message = more
    for name, value in reversed(list(fields.items())):  # each is added at the front
        if value is not None:
            # A burst that is cut by the stream's start can predate second 0.
            is_time = name == "time" and value[0] >= 0
            item = from_time(*value) if is_time else _CONVERTERS.get(type(value), _from_any)(value)
            # Unlike `dict_add`, this does not search the dict for the key.
            message = pmt.acons(interned(name), item, message)
    return message


def _from_tuple(values: tuple[Any, ...]) -> Pmt:
    return _from_items([_CONVERTERS.get(type(value), _from_any)(value) for value in values])


def _from_items(items: Sequence[Pmt]) -> Pmt:
    if len(items) <= 10:  # `make_tuple` takes no more
        return pmt.make_tuple(*items)
    vector = pmt.make_vector(len(items), pmt.PMT_NIL)
    for place, item in enumerate(items):
        pmt.vector_set(vector, place, item)
    return pmt.to_tuple(vector)


def from_vector(values: NDArray[Any]) -> Pmt:
    """Return a c32vector."""
    return pmt.init_c32vector(len(values), values.tolist())


def _from_any(value: Any) -> Pmt:
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


# Faster than `pmt.to_pmt`, which tries each type in turn. PMTs are immutable, so may be cached.
_CONVERTERS: dict[type, Callable[[Any], Pmt]] = {
    bool: functools.cache(pmt.from_bool),
    int: functools.lru_cache(pmt.from_long),
    float: pmt.from_double,
    complex: pmt.from_complex,
    tuple: _from_tuple,
    np.ndarray: lambda rows: _from_items([from_vector(row) for row in rows]),
}


def _is_number_pair(value: Pmt) -> bool:
    return bool(pmt.is_pair(value) and pmt.is_number(pmt.cdr(value)))


def _to_python(value: Pmt) -> Any:
    # `pmt.to_python` takes some pairs for dicts, and fails on them.
    if _is_number_pair(value):
        return pmt.to_python(pmt.car(value)), pmt.to_python(pmt.cdr(value))
    return pmt.to_python(value)
