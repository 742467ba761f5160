# SPDX-License-Identifier: GPL-3.0-or-later
"""Sending a burst each period, on each of a radio's channels."""

import math
import time
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from .. import _checks
from .._lists import Preambles, listed, longest_burst
from .._times import exact_time
from ..blocks import preamble_source, transmit_monitor
from .port import Port
from .reports import check_sending

_LINEAR_PEAK = 0.7  # the most that UHD's own examples advise
_REPORT_DELAY = Fraction(1, 4)  # seconds; gr-uhd polls for the radio's reports every 0.1 s
_START_UP = 2  # seconds that a flowgraph may take to start
# Seconds by which an endless stream may be ahead of the air, in our buffers and in the radio's.
STREAM_DELAY = 1


class Transmitter:
    """Sends `count` bursts (0: no end), `period` seconds apart, with `pad` zeros to each side.

    The period is rounded to whole samples, and to the radio's steps of time. On a radio that shares
    its time, the first preamble leaves on a whole second. With `index_per_channel`, each channel
    takes the next of `indices`. Unless `is_timed`, zeros fill the time between the bursts.
    """

    def __init__(
        self,
        port: Port,
        preamble: Preambles,
        indices: Sequence[int],
        *,
        period: float,
        count: int,
        peak: float,
        pad: int,
        lead: float,
        index_per_channel: bool = False,
        is_timed: bool = True,
    ) -> None:
        self.port, self.count, self.is_timed = port, count, is_timed and port.has_clock
        self.preambles = listed(preamble)
        burst_len = longest_burst(self.preambles)
        self.indices = _indices_per_burst(indices, len(port.channels) if index_per_channel else 1)
        rate, align = Fraction(port.rate), port.align
        pad = -(-_checks.integer("the padding", pad, low=0) // align) * align
        self._length = burst_len + 2 * pad
        self._pad_time, self.burst_time = pad / rate, burst_len / rate
        samples = port.whole_period(period)
        self.period = samples / rate
        if samples < self._length:
            raise ValueError(
                f"the period must be at least {float(self._length / rate):.6g} s, which a padded "
                f"burst takes at this rate; got {period:g} s"
            )
        if _checks.real("the peak", peak, 0, 1) > _LINEAR_PEAK:
            warnings.warn(f"a peak above {_LINEAR_PEAK} may distort in the radio", stacklevel=1)

        options: dict[str, Any] = {"count": count, "peak": peak, "pad": (pad, pad), "lead": lead}
        timing: dict[str, Any] = {}
        if self.is_timed:
            timing = {"mode": "timed", "period": samples, "samp_rate": port.rate, "align": align}
            timing["clock"] = port.now
            if port.shares_time:
                timing["start_time"] = math.ceil(port.now() + _START_UP + lead) - self._pad_time
        else:
            options["period"] = self._length = samples
        # The sink reads its tags from the first channel, so the others need only their samples.
        first, *others = zip(*self.indices, strict=True)
        self._sources = [preamble_source(preamble, first, **options, **timing)]
        self._sources += [preamble_source(preamble, own, **options) for own in others]
        self._monitor = transmit_monitor(log=False, source=self._sources[0])
        self._last_change = 0, time.monotonic()

    def __str__(self) -> str:
        bursts = ["+".join(map(str, together)) for together in self.indices]
        indices = ",".join(bursts)
        if len(bursts) > 2 and bursts == list(map(str, range(len(bursts)))):
            indices = f"0 to {bursts[-1]} in turn"
        ending = f"{self.count} in all" if self.count else "until stopped"
        way = "" if self.is_timed else "; the bursts are not timed, so zeros keep the period"
        return f"sending index {indices}, a burst every {float(self.period):.9g} s, {ending}{way}"

    def connect(self, top: Any) -> None:
        for place in range(len(self.port.channels)):
            top.connect(self._sources[place % len(self._sources)], (self.port.block, place))
        self.port.connect_reports(top, self._monitor)

    @property
    def sent(self) -> int:
        """The bursts that the radio has taken so far."""
        self._check()
        return int(self.port.block.nitems_read(0)) // self._length

    @property
    def late(self) -> int:
        """The bursts that came too late, wholly or in part."""
        sent = self.sent
        return min(self._monitor.late(), sent)

    @property
    def underflows(self) -> int:
        """How often the radio ran out of samples."""
        self._check()
        return self._monitor.underflows()

    def time_of(self, burst: int) -> Fraction:
        """Return the device time of a timed preamble's first sample, once the flowgraph runs."""
        while (start := self._sources[0].start_time()) is None:  # its thread has yet to run
            self._check()
            time.sleep(0.001)
        return exact_time("the start", start) + self._pad_time + burst * self.period

    def has_finished(self) -> bool:
        """Tell whether the radio has taken the last burst."""
        return self.sent == self.count > 0

    def has_caught_up(self) -> bool:
        """Tell whether all the bursts taken so far have left, and have been reported on."""
        if not (sent := self.sent):
            return True
        if self.is_timed:
            return self.port.now() > self.time_of(sent - 1) + self.burst_time + _REPORT_DELAY
        if sent != self._last_change[0]:
            self._last_change = sent, time.monotonic()
        return time.monotonic() > self._last_change[1] + STREAM_DELAY

    def _check(self) -> None:
        check_sending(self.port, self._monitor, self._sources)


def _indices_per_burst(indices: Sequence[int], channels: int) -> list[tuple[int, ...]]:
    """Return the indices that leave together, for each burst of a cycle."""
    cycle = [indices[n % len(indices)] for n in range(math.lcm(len(indices), channels))]
    bursts = [tuple(cycle[n : n + channels]) for n in range(0, len(cycle), channels)]
    if any(len(set(together)) < channels for together in bursts):
        raise ValueError(
            f"an index for each of {channels} channels takes as many that differ, such as "
            f"--index {','.join(map(str, range(channels)))}"
        )
    return bursts
