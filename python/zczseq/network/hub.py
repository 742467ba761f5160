# SPDX-License-Identifier: GPL-3.0-or-later
"""The hub: who answered each beacon, and from how far."""

import collections
from dataclasses import dataclass
from typing import Any

from .._times import exact_time, join_time
from ..detection import SlotDetection, SlotTracker
from ..detection.arrival import arrival
from ..detection.clock import Clock
from ..detection.decision import SLOT_FALSE_ALARM
from ..detection.receiver import Estimate
from ..detection.tracking.diagnoses import span
from ..detection.tracking.sightings import Sighting
from ..waveform import Preamble
from .frame import ANSWER_AFTER, checked_beacon, checked_delay, checked_period, metres_per_sample

# Slots begin so many chips early, since a node at no distance may be a little early too.
_EARLY_CHIPS = 0.5
RECENT = 40  # slots


@dataclass(frozen=True, kw_only=True, eq=False)
class RangedDetection(SlotDetection):
    """A node's answer to the beacon whose number is `slot`.

    Attributes:
        range: the node's distance in metres, from the round trip of its first path.
    """

    range: float


class Hub(SlotTracker):
    """Finds the answers to a beacon, which the caller sends once a period. See `SlotTracker`.

    Args:
        beacon: its index.
        start_time: the device time at which beacon 0 leaves, as seconds or (seconds, fraction).
            A stream without `set_time` begins at time 0.
        delay: the samples that this radio takes to send and to receive.
    """

    def __init__(
        self,
        preamble: Preamble,
        period: float,
        *,
        samp_rate: float,
        beacon: int = 0,
        start_time: Any = 0,
        delay: float = 0.0,
        antennas: int = 1,
        max_cfo: float = 0.0,
        false_alarm: float = SLOT_FALSE_ALARM,
    ) -> None:
        period = checked_period(preamble, period)
        beacon = checked_beacon(preamble, beacon)
        if preamble.size < 2:
            raise ValueError("a network needs a design with two sequences or more, such as ds57")
        super().__init__(
            preamble,
            period,
            antennas=antennas,
            samp_rate=samp_rate,
            max_cfo=max_cfo,
            false_alarm=false_alarm,
            indices=set(range(preamble.size)) - {beacon},
        )
        self._start_time = exact_time("start_time", start_time)
        self._wait = ANSWER_AFTER * period + checked_delay(delay, period)
        self._searched = collections.deque[int](maxlen=RECENT)
        self._early = _EARLY_CHIPS * preamble.chip_len
        self._on_time(Clock.from_zero(self._samp_rate), 0, None)

    @property
    def max_range(self) -> float:
        """The metres within which a node's answer lies in the zone."""
        return (self._narrowest.zone - self._early) * metres_per_sample(self._samp_rate)

    @property
    def searched(self) -> list[int]:
        """The latest slots that it has searched, which leaves out those that were lost."""
        return list(self._searched)

    def status(self) -> str:
        """Return a few words on the nodes, for people to read."""
        return f"slots since the last answer: {self._misses}"

    def _on_time(self, clock: Clock, skipped: float, ratio: float | None) -> None:
        if ratio not in (None, 1):
            raise ValueError("a hub cannot follow a change of the sample rate; make a new one")
        super()._on_time(clock, skipped, ratio)
        if ratio is None:
            ahead = float(self._start_time - join_time(clock.time)) * self._samp_rate
            self._fix_timing(clock.position + ahead + self._wait - self._early)

    def _update_timing(self, slot: int, sightings: list[Sighting]) -> None:
        super()._update_timing(slot, sightings)
        self._searched.append(slot)

    def _report(self, estimate: Estimate, first: int, **more: Any) -> RangedDetection:
        found = super()._report(estimate, first, **more)
        late = arrival(found, estimate.template) + self._lost - self._timing.start_of(found.slot)
        metres = (late - self._early) * metres_per_sample(self._samp_rate)
        return RangedDetection(**vars(found), range=metres)

    def _outside_zone(self, stray: Sighting) -> str:
        late = self._timing.delay_of(stray) - self._early
        return (
            f"index {stray.sender[1]} answers {span(abs(late), self._samp_rate)} "
            f"{'early' if late < 0 else 'late'}, outside the zone, which reaches "
            f"{self.max_range:,.0f} m; calibrate the radios' own delay, and check the node's period"
        )
