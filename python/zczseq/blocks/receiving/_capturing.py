# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that turn the samples at each of a detector's tags into a PDU."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np
import pmt
from numpy.typing import NDArray

from ..._times import Time, seconds_between
from ...detection.clock import RETAG_TOLERANCE
from ...detection.residual import Residual
from ...link import CutPacketError
from ..base import _pmt
from ..base._base import Block, Buffers
from ..detecting._tagged import NO_START_TAGS, START_TAG, TaggedBurst, lacks_start_tags

_RX_TIME = pmt.intern("rx_time")


class Capture(NamedTuple):
    """The samples that one burst needs, as offsets in the stream."""

    burst: TaggedBurst
    begin: int
    unbroken_from: int  # a gap before this does no harm
    end: int  # the first attempt is made once the samples reach this offset
    last_end: int  # if an attempt fails, more are made until they reach this one
    layout: Any = None  # the packet's, kept here since the block's settings may change meanwhile


class Capturing(Block):
    """Gathers each burst's samples, and drops the bursts that are cut. Bursts may overlap."""

    def __init__(self, name: str, antennas: int, port: str, history: int = 0) -> None:
        super().__init__(name, [np.complex64] * antennas)
        self._antennas, self._history, self._port = antennas, history, pmt.intern(port)
        self._count = self._dropped = 0
        self._captures: list[Capture] = []
        self.message_port_register_out(self._port)

    @property
    def count(self) -> int:
        """The PDUs sent in this run."""
        return self._count

    @property
    def dropped(self) -> int:
        """The bursts of this run that an overflow or the stream's edge has cut."""
        return self._dropped

    def status(self) -> str:
        """Return a line for people to read, as for a Function Probe and a label in GRC."""
        return f"{self._count} received, {self._dropped} dropped"

    def _capture(self, burst: TaggedBurst) -> Capture | None:
        """Return what a burst needs, or None to pass over it."""
        raise NotImplementedError

    def _pdu(self, capture: Capture, samples: NDArray[np.complex64]) -> _pmt.Pmt:
        """Return the PDU for antennas × samples from `begin` on, or raise `CutPacketError`."""
        raise NotImplementedError

    def _start(self) -> None:
        self._count = self._dropped = 0
        self._captures = []
        self._samples = Residual(np.empty((self._antennas, 0), np.complex64), 0)
        self._stamps: list[tuple[int, Time]] = []

    def _needed(self, noutput_items: int) -> int:
        return 1

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        count = min(len(samples) for samples in inputs)
        self._samples.append(np.stack([samples[:count] for samples in inputs]))
        for tag in (tags := self.get_tags_in_window(0, 0, count)):
            self._read(tag)
        if lacks_start_tags(tags):
            self._warn_once(NO_START_TAGS)
        self._captures = [each for each in self._captures if not self._complete(each)]
        keep = min((each.begin for each in self._captures), default=self._samples.end)
        self._samples.forget_before(min(keep, self._samples.end - self._history))
        earliest = min([self._samples.end, *(each.unbroken_from for each in self._captures)])
        while len(self._stamps) > 1 and self._stamps[1][0] <= earliest:
            del self._stamps[0]
        self.consume_each(count)
        return 0

    def _stop(self) -> None:
        self._dropped += len(self._captures)
        self._captures = []

    def _read(self, tag: Any) -> None:
        try:
            if pmt.eq(tag.key, _RX_TIME):
                self._stamps.append((tag.offset, _pmt.to_time(tag.value)))
            elif pmt.eq(tag.key, START_TAG) and (capture := self._capture(TaggedBurst(tag))):
                self._captures.append(capture)
        except ValueError as error:
            self._warn_once(f"ignoring a tag {tag.key}: {error}", str(tag.key))

    def _complete(self, capture: Capture) -> bool:
        """Send or drop a burst. Return False if it has to wait for more samples."""
        gap = self._first_gap(capture)
        end = int(min(self._samples.end, gap, capture.last_end))
        is_final = end in (gap, capture.last_end)
        if end < capture.end and not is_final:
            return False
        try:
            if end < capture.end or capture.unbroken_from < 0:
                raise CutPacketError("samples were lost in it")
            pdu = self._pdu(capture, self._samples.read(capture.begin, end))
        except CutPacketError as error:
            if is_final:
                self._dropped += 1
                self._warn_once(f"dropped a burst, as {error}; `dropped` counts them")
            return is_final
        self.message_port_pub(self._port, pdu)
        self._count += 1
        return True

    def _first_gap(self, capture: Capture) -> float:
        samp_rate = capture.burst.source.samp_rate
        for (before, earlier), (offset, later) in itertools.pairwise(self._stamps):
            lost = seconds_between(earlier, later) * samp_rate - (offset - before)
            if offset > capture.unbroken_from and abs(lost) >= RETAG_TOLERANCE:
                return offset
        return math.inf
