# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiving end of a packet link."""

import dataclasses
import math

import numpy as np
import pmt
from numpy.typing import NDArray

from ... import _checks
from ..._lists import Preambles, listed
from ...detection._arguments import MOST_ANTENNAS
from ...link import demodulation
from ...link.layout import Layout
from ..base import _pmt
from ..base._following import Following
from ..detecting._tagged import TaggedBurst, design_number
from ._capturing import Capture, Capturing

# Behind a detector of several designs, the others' bursts are passed over. If this many come
# before any of ours, that is more likely a mistake.
_UNKNOWN_BEFORE_WARNING = 8


class interlaced_demodulator(Following, Capturing):
    """Sends a PDU of `packet_len` equalised values on port `packets` for each detected burst.

    It follows a `detector`, and undoes `interlaced_modulator`. The metadata is the detection, with
    `evm_db` and `clock_ppm` as in `link.Packet`. A packet that is cut is dropped and counted.

    Args:
        preamble: one, or a list.
        antennas: one input for each of the detector's outputs. They are combined.
    """

    def __init__(self, preamble: Preambles, packet_len: int, *, antennas: int = 1) -> None:
        self._use(preamble, packet_len)
        self._unknown_bursts = 0
        antennas = _checks.integer("antennas", antennas, 1, MOST_ANTENNAS)
        super().__init__("interlaced_demodulator", antennas, "packets")

    def set_preamble(self, preamble: Preambles) -> None:
        """Take the packets behind this preamble, or any of this list, from now on."""
        self._use(preamble, self._packet_len)
        self._unknown_bursts = 0

    def set_packet_len(self, packet_len: int) -> None:
        """Take packets of so many values from now on."""
        self._use(self._preambles, packet_len)

    def _use(self, preamble: Preambles, packet_len: int) -> None:
        preambles = listed(preamble)
        self._layouts = {design_number(each): Layout(each, packet_len) for each in preambles}
        self._preambles, self._packet_len = preambles, packet_len

    def _capture(self, burst: TaggedBurst) -> Capture | None:
        layout, first = self._layouts.get(burst.source.design), math.floor(burst.start)
        if layout is None:
            self._unknown_bursts += 1
            if self._unknown_bursts == _UNKNOWN_BEFORE_WARNING and not self.count:
                self._warn_once("the detections are of another design; give both the same preamble")
            return None
        fewest, most = demodulation.extent(layout, burst.get("paths", ()))
        unbroken_from = first + 1 + layout.preamble.cp_len
        return Capture(burst, first, unbroken_from, first + fewest, first + most, layout)

    def _pdu(self, capture: Capture, samples: NDArray[np.complex64]) -> _pmt.Pmt:
        burst = capture.burst
        found = burst.detection()
        response = found.frequency_response
        if response is not None and len(response) > len(samples):
            self._warn_once(
                f"the detector has {len(response)} antennas, and this block {len(samples)}; "
                "its inputs must be the detector's first outputs"
            )
            response = response[: len(samples)]
        if response is not None:
            response = response / burst.get("gain_removed", 1)
        found = dataclasses.replace(found, start=found.start % 1, frequency_response=response)
        packet = demodulation.received_packet(samples, found, capture.layout, burst.cfo)
        quality = {"evm_db": packet.evm_db, "clock_ppm": packet.clock_ppm}
        return pmt.cons(_pmt.from_fields(quality, burst.dict), _pmt.from_vector(packet.values))
