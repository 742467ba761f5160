# SPDX-License-Identifier: GPL-3.0-or-later
"""A SoapySDR stream as a block with gr-uhd's tags.

gr-soapy's own sink ignores `tx_time` and reports no late burst, and its source tags no gap that the
driver does not call an overflow.
"""

import time
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pmt
import SoapySDR

from .._times import join_time, split_time
from ..blocks.base import _pmt
from ..blocks.base._base import Block, Buffers
from ..detection.clock import RETAG_TOLERANCE

NANOSECOND = Fraction(1, 10**9)

_TIMEOUT_US = 100_000
_MAX_READ = 0.02  # seconds; some drivers return only a full buffer
_MAX_OVERFLOWS = 4  # in a row, after which the flowgraph gets its chance to stop
_START_AHEAD = Fraction(1, 10)  # seconds; several channels start together only on a timed command
# An endless stream begins with so many seconds of zeros, and is kept no further ahead than this.
_LEAD_IN, AHEAD = 0.1, 0.5
# The radio's clock may be faster than the computer's by up to this factor.
_MAX_CLOCK_RATIO = 1.001
_REPORTS = {SoapySDR.SOAPY_SDR_TIME_ERROR: "time_error", SoapySDR.SOAPY_SDR_UNDERFLOW: "underflow"}


class Source(Block):
    """Tags the first sample and each break with `rx_time`. Without a clock it counts from 0."""

    def __init__(self, device: Any, stream: Any, channels: int, rate: float) -> None:
        super().__init__("soapy_source", outputs=[np.complex64] * channels)
        self._device, self._stream, self._rate = device, stream, Fraction(rate)
        self._channels = channels
        self.time = Fraction(0)  # of the next sample

    def _start(self) -> None:
        timed = []
        if self._channels > 1 and self._device.hasHardwareTime():
            start = self._device.getHardwareTime() + round(_START_AHEAD / NANOSECOND)
            timed = [SoapySDR.SOAPY_SDR_HAS_TIME, start]
        _check(self._device.activateStream(self._stream, *timed))
        self._began, self._has_overflowed = time.monotonic(), False

    def _stop(self) -> None:
        self._device.deactivateStream(self._stream)

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        room = min(len(outputs[0]), max(round(self._rate * _MAX_READ), 1))
        # Retry here, since the scheduler waits 0.25 s after a source has returned nothing.
        for _ in range(_MAX_OVERFLOWS):
            read = self._device.readStream(self._stream, outputs, room, timeoutUs=_TIMEOUT_US)
            if read.ret not in (SoapySDR.SOAPY_SDR_OVERFLOW, SoapySDR.SOAPY_SDR_CORRUPTION):
                break
            self._has_overflowed = True
        else:
            return 0
        if read.ret in (0, SoapySDR.SOAPY_SDR_TIMEOUT):
            return 0
        count = _check(read.ret)
        when = self.time
        if read.flags & SoapySDR.SOAPY_SDR_HAS_TIME:
            when = read.timeNs * NANOSECOND
        elif self._has_overflowed:  # only the computer's clock tells how much was lost
            elapsed = round((time.monotonic() - self._began - self.time) * self._rate) - count
            when += max(elapsed, 1) / self._rate
        if not self.nitems_written(0) or abs(when - self.time) * self._rate >= RETAG_TOLERANCE:
            self.time, stamp = when, _pmt.from_time(*split_time(when))
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), stamp)
        self.time += count / self._rate
        self._has_overflowed = False
        return count


class Sink(Block):
    """Sends each `packet_len` burst at its `tx_time`, and samples with no tags as one stream."""

    def __init__(self, device: Any, stream: Any, channels: int, rate: float) -> None:
        super().__init__("soapy_sink", inputs=[np.complex64] * channels)
        self._device, self._stream, self._rate = device, stream, rate
        self._zeros = [np.zeros(device.getStreamMTU(stream), np.complex64)] * channels
        self._streamed = 0

    def reports(self) -> Iterator[tuple[str, Fraction | None]]:
        """Yield what the radio has said of its first channel, in gr-uhd's words."""
        while True:
            status = self._device.readStreamStatus(self._stream, timeoutUs=0)
            if status.ret != 0 and status.ret not in _REPORTS:
                return
            has_time = status.flags & SoapySDR.SOAPY_SDR_HAS_TIME
            if status.ret == 0 and not status.flags & SoapySDR.SOAPY_SDR_END_BURST:
                return  # some drivers return an empty status on every call
            if status.chanMask in (0, 1) or len(self._zeros) == 1:
                when = status.timeNs * NANOSECOND if has_time else None
                yield _REPORTS.get(status.ret, "burst_ack"), when

    def _start(self) -> None:
        _check(self._device.activateStream(self._stream))
        self._burst_end = self._streamed = 0

    def _stop(self) -> None:
        if self._streamed:  # else the radio would report an underflow
            self._write(self._zeros, len(self._zeros[0]), SoapySDR.SOAPY_SDR_END_BURST)

    def _needed(self, noutput_items: int) -> int:
        return 1

    def _work(self, inputs: Buffers, outputs: Buffers) -> int:
        first, count = self.nitems_read(0), min(len(self._zeros[0]), *map(len, inputs))
        tags = {str(tag.key): tag.value for tag in self.get_tags_in_window(0, 0, 1)}
        if "packet_len" in tags:
            self._burst_end = first + _pmt.to_length(tags["packet_len"])
        if first >= self._burst_end:
            self.consume_each(self._stream_on(inputs, count))
            return 0
        count, flags, when = min(count, self._burst_end - first), 0, 0
        if "tx_time" in tags:
            flags, when = (
                SoapySDR.SOAPY_SDR_HAS_TIME,
                round(join_time(_pmt.to_time(tags["tx_time"])) / NANOSECOND),
            )
        if first + count == self._burst_end:
            flags |= SoapySDR.SOAPY_SDR_END_BURST
        self.consume_each(self._write(inputs, count, flags, when))
        return 0

    def _stream_on(self, inputs: Buffers, count: int) -> int:
        """Write some of an endless stream, and return how many of the inputs that took."""
        if not self._streamed:
            self._began = time.monotonic()
        time.sleep(
            max(
                self._began
                + self._streamed / self._rate / _MAX_CLOCK_RATIO
                - AHEAD
                - time.monotonic(),
                0,
            )
        )
        lead_in = round(_LEAD_IN * self._rate) - self._streamed
        if lead_in > 0:
            self._streamed += self._write(self._zeros, min(lead_in, len(self._zeros[0])))
            return 0
        self._streamed += (taken := self._write(inputs, count))
        return taken

    def _write(self, buffers: Buffers, count: int, flags: int = 0, when: int = 0) -> int:
        written = self._device.writeStream(
            self._stream, buffers, count, flags, when, _TIMEOUT_US
        ).ret
        return 0 if written in (SoapySDR.SOAPY_SDR_TIMEOUT, *_REPORTS) else _check(written)


def _check(result: int) -> int:
    if result < 0:
        raise ValueError(f"the radio's stream failed with {SoapySDR.errToStr(result)}")
    return result
