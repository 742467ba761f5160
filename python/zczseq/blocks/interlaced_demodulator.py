"""The receiving end of a packet link."""

import dataclasses
import math

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import _checks
from ..detection._arguments import MOST_ANTENNAS
from ..link import demodulation
from ..link.layout import Layout
from ..waveform import Preamble
from . import _pmt
from ._capturing import Capture, Capturing
from ._tagged import TaggedBurst, design_number

# Behind a detector of several designs, the others' bursts are passed over. If this many come
# before any of ours, that is more likely a mistake.
_FOREIGN_BEFORE_WARNING = 8


class interlaced_demodulator(Capturing):
    """Sends a PDU of `packet_len` equalised values on port `packets` for each detected burst.

    It follows a `detector`, and undoes `interlaced_modulator`. The metadata is the detection, with
    `evm_db` and `clock_ppm` as in `link.Packet`. A packet that is cut is dropped and counted.

    Args:
        antennas: one input for each of the detector's outputs. They are combined.
    """

    def __init__(self, preamble: Preamble, packet_len: int, *, antennas: int = 1) -> None:
        self._layouts: dict[int, Layout] = {}  # by design; a packet may be under way at a change
        self._packet_len = packet_len
        self.set_preamble(preamble)
        antennas = _checks.integer("antennas", antennas, 1, MOST_ANTENNAS)
        super().__init__("interlaced_demodulator", antennas, "packets")

    def set_preamble(self, preamble: Preamble) -> None:
        """Take the packets behind this preamble from now on."""
        layout = Layout(preamble, self._packet_len)
        design = design_number(preamble)
        self._layouts[design], self._design, self._foreign = layout, design, 0

    def _capture(self, burst: TaggedBurst) -> Capture | None:
        if burst.source.design != self._design:
            self._foreign += 1
            if self._foreign == _FOREIGN_BEFORE_WARNING and not self.count:
                self._warn_once("the detections are of another design; give both the same preamble")
            return None
        layout, first = self._layouts[self._design], math.floor(burst.start)
        fewest, most = demodulation.extent(layout, burst.get("paths", ()))
        unbroken_from = first + 1 + layout.preamble.cp_len
        return Capture(burst, first, unbroken_from, first + fewest, first + most)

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
        layout = self._layouts[burst.source.design]
        packet = demodulation.received_packet(samples, found, layout, burst.cfo)
        quality = {"evm_db": packet.evm_db, "clock_ppm": packet.clock_ppm}
        return pmt.cons(_pmt.from_fields(quality, burst.dict), _pmt.from_vector(packet.values))
