# SPDX-License-Identifier: GPL-3.0-or-later
"""The result of a self-test: the bursts that were sent against the detections that came back."""

import collections
import dataclasses
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .._lists import Preambles, listed
from .._times import split_time
from ..detection import Detection
from ..detection.arrival import peak_delay
from ..detection.template import template_of
from .listener import device_time

# Samples. A radio's delay is fixed; if it moves by more than this, its times cannot be trusted.
MAX_JITTER = 0.5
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
