"""A radio's self-test: the bursts that it sent against the detections that came back."""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..detection import Detection
from .device import Port
from .flowgraph import running
from .listener import Listener, device_time
from .receiver import Receiver
from .transmitter import Transmitter

# Samples. A radio's delay is fixed; if it moves by more than this, its times cannot be trusted.
MAX_JITTER = 0.5
# Seconds. It is the radio that is on test, so a slow computer may finish its search afterwards.
_SLACK = 60


@dataclass(frozen=True)
class Verdict:
    """The outcome of a loopback. The measurements are None if no burst came back.

    Attributes:
        sent: the bursts sent.
        returned: those of them that were detected, with the right index.
        strays: the detections that match no burst.
        delay: the median, in samples, from a preamble's transmit time to its detected time.
        jitter: the root mean square of the delays about that median.
        cfo: the median carrier offset in Hz.
        snr_db: the median SNR.
    """

    sent: int
    returned: int
    strays: int
    delay: float | None = None
    jitter: float | None = None
    cfo: float | None = None
    snr_db: float | None = None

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
        self.found: list[Detection] = []

    def run(self, should_stop: Callable[[], bool], progress: Callable[[], None]) -> Verdict:
        """Send and listen until the last burst is back. After a stop, judge those sent by then."""
        transmitter, sent = self.transmitter, 0
        with running(transmitter, self._receiver):
            self._receiver.begin_at(self._latest(0))
            for piece in self._receiver:
                if not sent and (should_stop() or transmitter.has_finished()):
                    sent = transmitter.sent
                    if sent:
                        self._receiver.end_at(self._latest(sent) + transmitter.burst_time)
                self.found += self._listener.hear(piece)
                progress()
        self.found += self._listener.finish()
        return judge(
            [
                d
                for d in self.found
                if sent == transmitter.count or device_time(d) < self._latest(sent)
            ],
            sent=sent,
            indices=transmitter.indices,
            first=transmitter.time_of(0),
            period=transmitter.period,
            rate=transmitter.port.rate,
        )

    def _latest(self, sent: int) -> Fraction:
        """Return the latest start that can be matched to the last of `sent` bursts."""
        return self.transmitter.time_of(sent - 1) + self.transmitter.period / 2


def judge(
    found: Sequence[Detection],
    *,
    sent: int,
    indices: Sequence[int],
    first: Fraction,
    period: Fraction,
    rate: float,
) -> Verdict:
    """Match each detection to the nearest of `sent` bursts, which began at device time `first`."""
    matches: dict[int, Detection] = {}
    for detection in sorted(found, key=lambda d: d.snr_db):  # the strongest of several wins
        burst = round((device_time(detection) - first) / period)
        if 0 <= burst < sent and detection.index == indices[burst % len(indices)]:
            matches[burst] = detection
    if not matches:
        return Verdict(sent, 0, len(found))
    delays = [float(device_time(d) - first - burst * period) * rate for burst, d in matches.items()]
    delay = statistics.median(delays)
    return Verdict(
        sent,
        returned=len(matches),
        strays=len(found) - len(matches),
        delay=delay,
        jitter=statistics.fmean((each - delay) ** 2 for each in delays) ** 0.5,
        cfo=statistics.median(d.cfo for d in matches.values()),
        snr_db=statistics.median(d.snr_db for d in matches.values()),
    )
