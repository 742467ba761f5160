# SPDX-License-Identifier: GPL-3.0-or-later
"""Reading a detection back from its dict, in a tag, a message or a PDU's metadata."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from ...detection import Detection, SlotDetection
from . import _pmt
from ._pmt import Pmt


class Fields:
    """A detection's dict. Keys are read when asked for, as all of them would take a millisecond."""

    def __init__(self, message: Pmt) -> None:
        self.dict = _pmt.metadata(message)
        if not (pmt.is_dict(self.dict) and "index" in self and "start" in self):
            raise ValueError("it is no detection; connect a detector, or a PDU that comes from one")

    def __contains__(self, name: str) -> bool:
        return bool(pmt.dict_has_key(self.dict, _pmt.interned(name)))

    def get(self, name: str, default: Any = None) -> Any:
        """Return a key's value as a `Detection` holds it."""
        value = pmt.dict_ref(self.dict, _pmt.interned(name), pmt.PMT_NIL)
        return default if pmt.is_null(value) else _READERS.get(name, pmt.to_python)(value)

    def detection(self, *, with_frequency_response: bool = True) -> Detection:
        """Return all the fields as a `Detection`."""
        kind = SlotDetection if "slot" in self else Detection
        names = {item.name for item in dataclasses.fields(kind)}
        names -= set() if with_frequency_response else {"frequency_response"}
        return kind(**{name: value for name in names if (value := self.get(name)) is not None})


def _items(value: Pmt) -> list[Pmt]:
    return [pmt.tuple_ref(value, place) for place in range(pmt.length(value))]


def _rows(value: Pmt) -> NDArray[np.complex128]:
    return np.array([pmt.c32vector_elements(row) for row in _items(value)], np.complex128)


def _paths(value: Pmt) -> tuple[tuple[float, complex], ...]:
    pairs = map(_items, _items(value))
    return tuple((pmt.to_double(delay), pmt.to_complex(gain)) for delay, gain in pairs)


_READERS: dict[str, Callable[[Pmt], Any]] = {
    **dict.fromkeys(("index", "preamble", "slot"), pmt.to_long),
    **dict.fromkeys(("start", "cfo", "snr_db", "score"), pmt.to_double),
    **dict.fromkeys(("ambiguous", "truncated"), pmt.to_bool),
    **dict.fromkeys(("frequency_response", "response"), _rows),
    "gain": pmt.to_complex,
    "paths": _paths,
}
