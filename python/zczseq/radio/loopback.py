"""A radio's self-test: the bursts that it sent against the detections that came back."""

import collections
import dataclasses
import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._lists import Preambles, first_number, listed
from .._times import split_time
from ..detection import Detection
from ..detection.arrival import peak_delay
from ..detection.template import template_of
from .flowgraph import running
from .listener import Listener, device_time
from .live import LiveSearch
from .port import Port
from .receiver import Receiver
from .transmitter import STREAM_DELAY, Transmitter

# Samples. A radio's delay is fixed; if it moves by more than this, its times cannot be trusted.
MAX_JITTER = 0.5
# Seconds. It is the radio that is on test, so a slow computer may finish its search afterwards.
_SLACK = 60
# A channel this far below the best has lost its cable, in dB.
_DEAD_CHANNEL = 30


@dataclass(frozen=True)
class Result:
    """The outcome of a loopback. The measurements are None if no burst came back.

    Attributes:
        sent: the bursts sent.
        returned: those of them that were detected, with each index that they held.
        strays: the detections that match no burst.
        delay: the median, in samples, from a preamble's transmit time to the peak of its response.
            It is None too if the bursts were not timed.
        jitter: the root mean square of the delays about that median.
        cfo: the median carrier offset in Hz.
        snr_db: the median SNR.
        gains_db: the median power of a burst on each receive channel, over full scale.
    """

    sent: int
    returned: int
    strays: int
    delay: float | None = None
    jitter: float | None = None
    cfo: float | None = None
    snr_db: float | None = None
    gains_db: tuple[float, ...] | None = None

    @property
    def faults(self) -> list[str]:
        """Why the loopback failed; empty if it passed."""
        faults = []
        if not self.returned:
            faults.append("no burst came back")
        elif self.returned < self.sent:
            faults.append(f"{self.sent - self.returned} of {self.sent} bursts did not come back")
        if self.strays:
            faults.append(f"{self.strays} of the detections matched no burst")
        if self.jitter is not None and self.jitter > MAX_JITTER:
            faults.append(f"the delay varies by more than {MAX_JITTER} sample")
        if self.gains_db and min(self.gains_db) < max(self.gains_db) - _DEAD_CHANNEL:
            faults.append("a receive channel hears almost nothing")
        return faults


class Loopback:
    """A transmitter and a listener on one radio."""

    def __init__(self, transmitter: Transmitter, source: Port, listener: Listener) -> None:
        if source.rate != transmitter.port.rate:
            raise ValueError(
                f"the radio sends at {transmitter.port.rate:g} S/s but receives at "
                f"{source.rate:g} S/s; choose a rate that it can do both ways"
            )
        self.transmitter, self._listener = transmitter, listener
        self._receiver = Receiver(source, slack=_SLACK)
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


def at_their_peaks(
    found: Sequence[Detection], preamble: Preambles, rate: float
) -> Iterator[Detection]:
    """Yield the detections, each with the time at which its channel's response peaks."""
    for each in found:
        assert each.frequency_response is not None
        delay = peak_delay(template_of(listed(preamble)[each.preamble]), each.frequency_response)
        yield dataclasses.replace(each, time=split_time(device_time(each) + Fraction(delay / rate)))


def evaluate(
    found: Sequence[Detection],
    *,
    sent: int,
    indices: Sequence[tuple[int, ...]],
    first: Fraction,
    period: Fraction,
    rate: float,
) -> Result:
    """Match each detection to the nearest of `sent` bursts, which began at device time `first`.

    `indices` is the cycle of bursts, each with the indices that its channels sent together.
    """
    matches: dict[tuple[int, int], Detection] = {}
    for detection in sorted(found, key=lambda d: d.snr_db):  # the strongest of several wins
        burst = round((device_time(detection) - first) / period)
        if 0 <= burst < sent and detection.index in indices[burst % len(indices)]:
            matches[burst, detection.index] = detection
    if not matches:
        return Result(sent, 0, len(found))
    delays = [float(device_time(d) - first - n * period) * rate for (n, _), d in matches.items()]
    delay = statistics.median(delays)
    heard = collections.Counter(burst for burst, _ in matches)
    return Result(
        sent,
        returned=sum(count == len(indices[0]) for count in heard.values()),
        strays=len(found) - len(matches),
        delay=delay,
        jitter=statistics.fmean((each - delay) ** 2 for each in delays) ** 0.5,
        cfo=statistics.median(d.cfo for d in matches.values()),
        snr_db=statistics.median(d.snr_db for d in matches.values()),
        gains_db=_gains_db(matches),
    )


def _gains_db(matches: dict[tuple[int, int], Detection]) -> tuple[float, ...] | None:
    powers: dict[int, Any] = collections.defaultdict(float)
    for (burst, _), found in matches.items():
        if found.frequency_response is None:
            return None
        powers[burst] += np.mean(np.abs(found.frequency_response) ** 2, axis=1)
    return tuple(10 * np.log10(np.median(list(powers.values()), axis=0) + 1e-30))
