# SPDX-License-Identifier: GPL-3.0-or-later
"""One field of each detection, in the forms that stock blocks take."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pmt

from ... import _checks
from ..._times import join_time
from ..base import _pmt
from ..base._base import Block
from ..base._fields import Fields

_NUMBERS = (
    *("index", "preamble", "start", "cfo", "gain", "snr_db", "score", "ambiguous", "truncated"),
    *("time", "slot", "evm_db", "clock_ppm"),
)
_ARRAYS = ("frequency_response", "response")
_OUT = pmt.intern("out")


class detection_field(Block):
    """For each detection on port `detections`, sends one of its fields on port `out`.

    It also takes a PDU whose metadata is a detection. `time` is given in seconds.

    Args:
        field: a key of the detection.
        pdu: send a PDU with the detection as its metadata, and not the pair (key . value). Its
            vector is complex for `gain` and the responses, and else of floats.
        key: the pair's key, such as "freq"; by default the field's name.
        indices: pass on only the detections of these sequences.
    """

    def __init__(
        self,
        field: str = "snr_db",
        *,
        pdu: bool = False,
        key: str | None = None,
        indices: Iterable[int] | int | None = None,
    ) -> None:
        if field not in (*_NUMBERS, *_ARRAYS):
            known = ", ".join((*_NUMBERS, *_ARRAYS))
            raise ValueError(f"field must be one of {known}; got {field!r}")
        self._field, self._pdu, self._key = field, pdu, _pmt.key("key", key or field)
        self.set_indices(indices)
        super().__init__("detection_field")
        self._receive("detections", detection_field._on_detection)
        self.message_port_register_out(_OUT)

    def set_indices(self, indices: Iterable[int] | int | None) -> None:
        """Pass on only the detections of these sequences; None is all."""
        self._indices = _checks.optional_indices(indices)

    def _on_detection(self, message: _pmt.Pmt) -> None:
        fields = Fields(message)
        if self._indices is not None and fields.get("index") not in self._indices:
            return
        if (value := fields.get(self._field)) is None:
            self._warn_once(f"detections with no {self._field} are passed over")
            return
        if self._field == "time":
            value = float(join_time(value))
        if self._pdu:
            self.message_port_pub(_OUT, pmt.cons(fields.dict, _vector(value)))
        else:
            item = _vector(value) if self._field in _ARRAYS else pmt.to_pmt(value)
            self.message_port_pub(_OUT, pmt.cons(self._key, item))


def _vector(value: Any) -> _pmt.Pmt:
    values = np.ravel(value)
    if np.iscomplexobj(values):
        return _pmt.from_vector(values)
    return pmt.init_f32vector(len(values), values.astype(float).tolist())
