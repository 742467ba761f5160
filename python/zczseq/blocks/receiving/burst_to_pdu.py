# SPDX-License-Identifier: GPL-3.0-or-later
"""Each detected burst's samples as a PDU."""

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import _checks
from ...link.layout import LONGEST_PACKET
from ..base import _pmt
from ..detecting._tagged import TaggedBurst
from ._capturing import Capture, Capturing


class burst_to_pdu(Capturing):
    """Sends a PDU on port `pdus` for each `zcz_start` tag, with the detection as its metadata.

    A burst that is cut is dropped and counted.

    Args:
        length: the samples from the burst's start; None is the preamble's length.
        before: further samples in front of those. Before the stream's start they are zeros.
        payload: count from the first sample after the preamble instead.
    """

    def __init__(
        self, length: int | None = None, *, before: int = 0, payload: bool = False
    ) -> None:
        self._payload = payload
        if length is not None:
            length = _checks.integer("length", length, 1, LONGEST_PACKET)
        self._length, self._before = length, _checks.integer("before", before, 0, LONGEST_PACKET)
        super().__init__("burst_to_pdu", 1, "pdus", history=self._before)

    def _capture(self, burst: TaggedBurst) -> Capture:
        start, burst_len = round(burst.start), burst.source.burst_len
        first = start + burst_len * self._payload
        end = first + (self._length or burst_len)
        return Capture(burst, first - self._before, start, end, end)

    def _pdu(self, capture: Capture, samples: NDArray[np.complex64]) -> _pmt.Pmt:
        values = samples[0].copy()
        values[: max(0, -capture.begin)] = 0
        return pmt.cons(capture.burst.dict, _pmt.from_vector(values))
