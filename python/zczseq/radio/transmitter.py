"""Sending timed bursts through a USRP sink."""

import math
import time
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from .. import _checks
from .._times import exact_time
from ..blocks import preamble_source, transmit_monitor
from ..waveform import Preamble
from .device import Port

_LINEAR_PEAK = 0.7  # the most that UHD's own examples advise
_REPORT_DELAY = Fraction(1, 4)  # seconds; gr-uhd polls for the radio's reports every 0.1 s
_START_UP = 2  # seconds that a flowgraph may take to start


class Transmitter:
    """Sends `count` bursts (0: no end), `period` seconds apart, with `pad` zeros to each side.

    The period is rounded to whole samples. With `on_the_second`, the first preamble leaves on a
    whole second of device time.
    """

    def __init__(
        self,
        port: Port,
        preamble: Preamble,
        indices: Sequence[int],
        *,
        period: float,
        count: int,
        peak: float,
        pad: int,
        lead: float,
        on_the_second: bool = False,
    ) -> None:
        self.port, self.indices, self.count = port, indices, count
        rate = Fraction(port.rate)
        self._length = preamble.burst_len + 2 * _checks.integer("the padding", pad, low=0)
        self._pad_time, self.burst_time = pad / rate, preamble.burst_len / rate
        self.period = round(Fraction(period) * rate) / rate
        if self.period * rate < self._length:
            raise ValueError(
                f"the period must be at least {float(self._length / rate):.6g} s, which a padded "
                f"burst takes at this rate; got {period:g} s"
            )
        if _checks.real("the peak", peak, 0, 1) > _LINEAR_PEAK:
            warnings.warn(f"a peak above {_LINEAR_PEAK} may distort in the radio", stacklevel=1)
        start = math.ceil(port.now() + _START_UP + lead) - self._pad_time if on_the_second else None
        self._source = preamble_source(
            preamble,
            indices,
            mode="timed",
            period=int(self.period * rate),
            count=count,
            peak=peak,
            samp_rate=port.rate,
            start_time=start,
            pad=(pad, pad),
            clock=port.block.get_time_now,
            lead=lead,
        )
        self.monitor = transmit_monitor(log=False)

    def __str__(self) -> str:
        indices = ",".join(map(str, self.indices))
        if len(self.indices) > 2 and list(self.indices) == list(range(len(self.indices))):
            indices = f"0 to {self.indices[-1]} in turn"
        ending = f"{self.count} in all" if self.count else "until stopped"
        return f"sending index {indices}, a burst every {float(self.period):.9g} s, {ending}"

    def connect(self, top: Any) -> None:
        top.connect(self._source, self.port.block)
        top.msg_connect(self.port.block, "async_msgs", self.monitor, "async_msgs")

    @property
    def sent(self) -> int:
        """The bursts that the radio has taken so far."""
        self._check_source()
        return int(self.port.block.nitems_read(0)) // self._length

    @property
    def late(self) -> int:
        """The bursts that came too late. A radio may report one of them more than once."""
        return min(self.monitor.late(), self.sent)

    def time_of(self, burst: int) -> Fraction:
        """Return the device time of a preamble's first sample. The flowgraph must have started."""
        while (start := self._source.start_time()) is None:  # its thread has yet to run
            self._check_source()
            time.sleep(0.001)
        return exact_time("the start", start) + self._pad_time + burst * self.period

    def has_finished(self) -> bool:
        """Tell whether the radio has taken the last burst."""
        return self.sent == self.count > 0

    def has_caught_up(self) -> bool:
        """Tell whether all the bursts taken so far have left, and have been reported on."""
        sent = self.sent
        return (
            not sent or self.port.now() > self.time_of(sent - 1) + self.burst_time + _REPORT_DELAY
        )

    def _check_source(self) -> None:
        if self._source.error is not None:
            raise OSError(f"sending failed: {self._source.error}")
