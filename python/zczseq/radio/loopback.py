# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a radio's self-test: it sends bursts, and searches what it receives for them."""

import dataclasses
import math
from collections.abc import Callable
from fractions import Fraction

from .._lists import first_number
from ..detection import Detection
from .flowgraph import running
from .listener import Listener, device_time
from .live import LiveSearch
from .loopback_result import Result, at_their_peaks, evaluate
from .port import Port
from .receiver import Receiver
from .transmitter import STREAM_DELAY, Transmitter

# The radio is on test, not the computer, so the search may fall this far behind and finish later.
_SLACK_S = 60


class Loopback:
    """A transmitter and a listener on one radio."""

    def __init__(self, transmitter: Transmitter, source: Port, listener: Listener) -> None:
        if source.rate != transmitter.port.rate:
            raise ValueError(
                f"the radio sends at {transmitter.port.rate:g} S/s but receives at "
                f"{source.rate:g} S/s; choose a rate that it can do both ways"
            )
        self.transmitter, self._listener = transmitter, listener
        self._receiver = Receiver(source, slack=_SLACK_S)
        self._search = LiveSearch(self._receiver, listener, is_thorough=True)
        self.found: list[Detection] = []

    @property
    def fell_behind(self) -> bool:
        """Whether the search had to skip samples. Only the bursts before them count."""
        return bool(self._search.skipped)

    def run(self, should_stop: Callable[[], bool], progress: Callable[[], None]) -> Result:
        """Send and listen until the last burst is back. After a stop, count those sent so far."""
        transmitter, search, sent = self.transmitter, self._search, 0
        with running(transmitter, self._receiver):
            if transmitter.is_timed:
                self._receiver.begin_at(self._latest(0))
            with search:
                for found in search:
                    self.found += found
                    if is_stopped := should_stop():
                        search.drop_backlog()
                    if not sent and (is_stopped or self.fell_behind or transmitter.has_finished()):
                        self._end_after(sent := transmitter.sent)
                    if self.fell_behind:
                        search.stop()
                    progress()
        return self._result(sent)

    def _end_after(self, sent: int) -> None:
        transmitter, receiver = self.transmitter, self._receiver
        if sent and transmitter.is_timed:
            receiver.end_at(self._latest(sent) + transmitter.burst_time)
        elif sent:
            receiver.end_at(receiver.port.now() + STREAM_DELAY + transmitter.period)

    def _result(self, sent: int) -> Result:
        transmitter, rate = self.transmitter, self.transmitter.port.rate
        first = transmitter.time_of(0) if transmitter.is_timed else self._first_heard()
        if self.fell_behind:
            searched = self._search.unsearched[0][0] - first - transmitter.burst_time
            sent = min(sent, max(math.floor(searched / transmitter.period + 0.5), 0))
        end = first + (sent - Fraction(1, 2)) * transmitter.period
        found = [d for d in self.found if 0 < sent == transmitter.count or device_time(d) < end]
        result = evaluate(
            list(map(self._as_sent, at_their_peaks(found, transmitter.preambles, rate))),
            sent=sent,
            indices=transmitter.indices,
            first=first,
            period=transmitter.period,
            rate=rate,
        )
        return result if transmitter.is_timed else dataclasses.replace(result, delay=None)

    def _as_sent(self, found: Detection) -> Detection:
        """Number a detection as the transmitter does, through the sequences of its whole list."""
        index = first_number(self.transmitter.preambles, found.preamble) + found.index
        return dataclasses.replace(found, index=index)

    def _first_heard(self) -> Fraction:
        """Return when the first burst came back, or would have, by the earliest that did."""
        for found in map(self._as_sent, self.found):
            for burst, together in enumerate(self.transmitter.indices):
                if found.index in together and not found.ambiguous:
                    return device_time(found) - burst * self.transmitter.period
        return Fraction(0)

    def _latest(self, sent: int) -> Fraction:
        """Return the latest start that can be matched to the last of `sent` bursts."""
        return self.transmitter.time_of(sent - 1) + self.transmitter.period / 2
