# SPDX-License-Identifier: GPL-3.0-or-later
"""Detection in slots of which only the period is known."""

import collections
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks
from ...waveform import Preamble
from .. import _arguments
from ..clock import Clock
from ..decision import SLOT_FALSE_ALARM
from ..diagnoses import sentences
from ..receiver import Estimate
from ..residual import Residual
from ..result import SlotDetection
from ..slots.detector import warn_of_crosstalk
from ..template import Template
from ..timed import Settings, TimedDetector
from .checking import Slot, SlotChecker
from .diagnoses import TimingDiagnoses, outside_zone
from .lookout import Lookout
from .period import SLOTS_FOR_STRIDE
from .reading import OffsetReader
from .sightings import SURE_ENERGY, Sighting
from .strays import LockCandidate, Strays
from .timing import Timing

_STEP = 2**14  # the most samples between two calls of `_advance`
_WATCH_EVERY = 32  # of so many periods, one is searched at every start
# An oscillator keeps its rate for about so many seconds.
_STEADY_SECONDS = 1.6


@dataclass(frozen=True)
class LockEvent:
    """The slots' timing was found or lost.

    Attributes:
        slot: the first slot with the new timing, or the last one that had a sender.
        drift_ppm: by how much the period is longer than the one given, at that moment.
    """

    locked: bool
    slot: int
    drift_ppm: float

    def __str__(self) -> str:
        what = "locked at" if self.locked else "lock lost after"
        return f"{what} slot {self.slot}, drift {self.drift_ppm:+.2f} ppm"


class SlotTracker(TimedDetector[SlotDetection]):
    """Finds the slots of a stream from its bursts, follows their drift, and reports their users.

    It locks once three slots have had a sender, and then reports those slots too. Slot 0 is the
    first of the stream, and the numbers go on counting through any loss.

    Args:
        period: samples from one slot to the next, to within 200 ppm.
        hold: the empty slots in a row after which the lock is lost.
        indices: report only these sequences, and lock only on them.

    The other options are `SlotDetector`'s.
    """

    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        period: float,
        *,
        antennas: int = 1,
        samp_rate: float = 1.0,
        max_cfo: float = 0.0,
        false_alarm: float = SLOT_FALSE_ALARM,
        indices: Iterable[int] | None = None,
        hold: int = 20,
    ) -> None:
        super().__init__(preamble, antennas, samp_rate, indices)
        self._period = _checks.real("period", period, low=self._length)
        self._hold = _checks.integer("hold", hold, low=1)
        self._buffer = Residual.empty(self._antennas)
        self._lost = 0.0  # the samples lost in gaps; the timing counts them, and positions do not
        self._locked = False
        # Without a lock, the timing still numbers the slots.
        self._timing = self._unlocked_timing(0, self._period / 2 - self._narrowest.zone)
        self._slot = self._misses = 0
        self._heard = collections.deque[int](maxlen=2 * SLOTS_FOR_STRIDE)  # slots with senders
        self._strays = Strays(self._period, self._narrowest)
        self._watch_until = 0.0
        self._settled = -math.inf  # the bursts before this belong to an earlier lock
        self._events: collections.deque[LockEvent] = collections.deque(maxlen=1024)
        self._diagnoses = TimingDiagnoses()
        self._configure(self._samp_rate, max_cfo, false_alarm)
        for template in self._templates:
            warn_of_crosstalk(template)

    def process(self, chunk: ArrayLike) -> list[SlotDetection]:
        """Take the next samples, antennas × samples, and return the users of each finished slot."""
        samples, detections = _arguments.checked_rows(chunk, self._antennas), []
        while samples.shape[1]:
            # Advance at fixed stream positions, so that the result does not depend on the chunks.
            due = self.position - self.position % _STEP + _STEP
            if self._locked:
                due = min(due, max(self._ready_at(), self.position + 1))
            head, samples = samples[:, : due - self.position], samples[:, due - self.position :]
            with np.errstate(over="ignore"):
                self._buffer.append(head)
            if self.position == due:
                detections += self._advance()
        return detections

    def flush(self) -> list[SlotDetection]:
        """End the stream, or mark a break in it, and return the users of the slots before it."""
        detections = self._advance(is_last=True)
        self._restart_at(self.position)
        return detections

    def skip(self, count: int) -> list[SlotDetection]:
        """Pass over samples, which positions and times still count. Return as `flush` does."""
        count, detections = _checks.integer("count", count, low=0), self.flush()
        self._restart_at(self.position + count)
        return detections

    def take_events(self) -> list[LockEvent]:
        """Return the locks and losses since the last call."""
        return [self._events.popleft() for _ in range(len(self._events))]

    @property
    def position(self) -> int:
        """The position of the next sample."""
        return self._buffer.end

    @property
    def slot(self) -> int:
        """The number of the next slot to be searched, while it is locked."""
        return self._slot

    @property
    def locked(self) -> bool:
        """Whether it knows where the slots lie."""
        return self._locked

    @property
    def drift_ppm(self) -> float | None:
        """By how much the period is longer than the one given: this radio's clock is that fast."""
        return self._event(self._slot).drift_ppm if self._locked else None

    @property
    def diagnoses(self) -> dict[str, str]:
        """As for any detector, and also "wrong_period", "outside_zone" and "same_index"."""
        found = sentences(self._signs if self._heard else self._lookout.signs)
        return found | self._diagnoses.sentences(
            self._heard, self._timing.period, self._period, self._narrowest.zone, self._samp_rate
        )

    def status(self) -> str:
        """Return a few words on the lock, for people to read."""
        return f"locked, drift {self.drift_ppm:+.2f} ppm" if self._locked else "not locked"

    @property
    def _narrowest(self) -> Template:
        return min(self._templates, key=lambda template: template.zone)

    @property
    def _last_heard(self) -> int:
        return self._heard[-1] if self._heard else -1

    def _build_search(self, settings: Settings) -> None:
        samp_rate, max_cfo, radians, false_alarm = settings
        reader = OffsetReader(self._templates, false_alarm, radians, self._antennas)
        self._lookout = Lookout(
            self._templates,
            self._period,
            self._buffer.begin,
            samp_rate=samp_rate,
            max_cfo=max_cfo,
            antennas=self._antennas,
        )
        self._checker = SlotChecker(self._templates, reader, self._lookout, self._signs, samp_rate)

    def _change_preamble(self, preamble: Preamble | Sequence[Preamble]) -> None:
        super()._change_preamble(preamble)
        self._start_over()

    def _on_time(self, clock: Clock, skipped: float, ratio: float | None) -> None:
        # If the radio's time was set back, the slots' numbers cannot follow it.
        self._lost += max(skipped, 0)
        if ratio not in (None, 1):
            self._period *= ratio
            self._start_over()

    def _unlocked_timing(self, slot: int, start: float) -> Timing:
        return Timing(self._narrowest, self._period, slot, start)

    def _fix_timing(self, start: float) -> None:
        """Put slot 0 at this position, and keep the slots there whoever sends."""
        self._timing = Timing(self._narrowest, self._period, 0, start + self._lost, is_fixed=True)
        self._locked = True

    def _restart_at(self, position: int) -> None:
        self._buffer = Residual.empty(self._antennas, position)
        self._strays.excerpts.clear()

    def _start_over(self) -> None:
        self._lose_lock()
        now = self.position + self._lost
        self._timing = self._unlocked_timing(math.ceil(self._timing.slot_at(now)), now)
        self._strays = Strays(self._period, self._narrowest)

    def _ready_at(self) -> int:
        """Return the position by which the next slot, and all that overlaps it, has arrived."""
        return math.ceil(self._timing.start_of(self._slot) - self._lost) + 2 * self._lookout.reach

    def _advance(self, *, is_last: bool = False) -> list[SlotDetection]:
        detections, lookout = self._read_slots(is_last), self._lookout
        is_unsure = not self._locked or (self._misses and not self._timing.is_fixed)
        is_watching = is_unsure or self.position + self._lost < self._watch_until
        # With one wanted index, skip the costly search of crowds, such as other nodes' answers.
        for_crowds = bool(is_unsure) and len(self._indices) > 1
        found = lookout.watch(self._buffer, for_crowds=for_crowds) if is_watching else []
        found += lookout.rest() if is_last or not is_watching else []
        sightings = [
            Sighting.of(each, self._templates, self._lost, self._samp_rate) for each in found
        ]
        self._note_strays([each for each in sightings if is_unsure or not self._may_be_user(each)])
        detections += self._read_slots(is_last)
        self._buffer.forget_before(self.position - lookout.latency - 4 * lookout.reach - _STEP)
        return detections

    def _read_slots(self, is_last: bool) -> list[SlotDetection]:
        """Read the slots that have arrived; if it `is_last`, those that have begun."""
        detections = []
        while (
            self._locked and self._ready_at() <= self.position + is_last * 2 * self._lookout.reach
        ):
            slot, self._slot = self._slot, self._slot + 1
            middle = self._timing.start_of(slot) - self._lost + self._length / 2
            held = [each for each in (self._buffer, *self._strays.excerpts) if each.end > middle]
            if samples := next((each for each in held if each.begin <= middle), None):
                detections += self._read_slot(slot, samples)
            elif held:
                resumes = min(each.begin for each in held) + self._lost
                self._slot = max(self._slot, math.floor(self._timing.slot_at(resumes)))
        return detections

    def _read_slot(self, number: int, samples: Residual) -> list[SlotDetection]:
        wanted = itertools.product(range(len(self._templates)), self._indices)
        is_complete = self._timing.senders.issuperset(wanted)
        stretch = self._timing.period / self._period
        slot = Slot(number, self._timing, self._lost, stretch, is_complete, self._report)
        users, strays, duplicates = self._checker.read(slot, samples)
        self._found += len(users)
        self._diagnoses.note_duplicates(duplicates)
        self._update_timing(number, [seen for user, seen in users if not user.truncated])
        self._note_strays(strays)
        return [user for user, _ in users if user.index in self._indices]

    def _report(self, estimate: Estimate, first: int, **more: Any) -> SlotDetection:
        return self._detection(SlotDetection, estimate, first, **more)

    def _update_timing(self, slot: int, sightings: list[Sighting]) -> None:
        timing = self._timing
        senders = [
            each for each in sightings if each.energy > SURE_ENERGY or timing.expects(slot, each)
        ]
        if slot <= self._last_heard:  # `_lock` has already added this slot to the timing
            return
        if slot % _WATCH_EVERY == _WATCH_EVERY - 1:
            self._watch_until = max(self._watch_until, timing.start_of(slot + 1.5))
        if senders:
            timing.add(slot, senders)
        if any(each.sender[1] in self._indices for each in senders):
            self._heard.append(slot)
            self._misses = 0
        else:
            self._misses += 1
            if self._misses > self._hold and not timing.is_fixed:
                self._lose_lock()

    def _may_be_user(self, sighting: Sighting) -> bool:
        """Whether it is ambiguous and overlaps a slot, whose own search then takes precedence."""
        return sighting.ambiguous and abs(self._timing.delay_of(sighting)) < self._length

    def _note_strays(self, sightings: list[Sighting]) -> None:
        """Keep those that lie in no slot. If some keep the period, lock or diagnose them."""
        for new in sightings:
            is_in_slot = self._locked and self._timing.is_in_zone(new)
            self._checker.expects_overlap |= is_in_slot and not self._timing.holds_echoes_of(new)
            if new.sender[1] not in self._indices or is_in_slot or new.arrival < self._settled:
                continue
            if not self._strays.add(new, self._buffer, round(new.arrival - self._lost)):
                continue
            candidate = self._strays.lock_candidate()
            if candidate is None:
                if not self._locked:
                    self._diagnoses.check_period(self._strays, None, self._period, self._samp_rate)
                if not self._diagnoses.has_outside_zone:  # the next periods may show it again
                    self._watch_until = new.arrival + 1.5 * self._period
            elif self._locked and (
                self._timing.is_fixed or self._timing.start_of(self._last_heard) > candidate.since
            ):
                self._diagnoses.note_outside_zone(self._outside_zone(new))
            else:
                self._diagnoses.check_period(self._strays, candidate, self._period, self._samp_rate)
                self._lock(candidate)

    def _outside_zone(self, stray: Sighting) -> str:
        lag, is_known = self._timing.lag_of(stray), stray.sender in self._timing.senders
        zone, rate = self._narrowest.zone, self._samp_rate
        return outside_zone(stray.sender[1], lag, zone, rate, is_known=is_known)

    def _lock(self, candidate: LockCandidate) -> None:
        """Take the timing of these bursts, and go back for the slots since the last one heard."""
        self._lose_lock()
        self._slot = self._last_heard + 1
        self._settled = self._timing.start_of(self._slot - 0.5) if self._heard else -math.inf
        latest = candidate.slots[0][-1].arrival
        number = max(round(self._timing.slot_at(latest)), self._slot)
        memory = (
            _STEADY_SECONDS * self._samp_rate / self._period if self._samp_rate != 1 else math.inf
        )
        self._timing = timing = Timing(
            self._narrowest, candidate.period, number, latest, memory=memory
        )
        heard = [
            (number + n, each) for n, each in candidate.slots.items() if number + n >= self._slot
        ]
        for slot, sightings in sorted(heard):
            timing.make_room(slot, sightings)
            if senders := [each for each in sightings if timing.is_in_zone(each)]:
                timing.add(slot, senders)
                self._heard.append(slot)
        self._strays.forget(lambda each: timing.is_in_zone(each) or self._may_be_user(each))
        self._diagnoses.note_lock()
        self._locked, self._misses = True, 0
        self._events.append(self._event(min(heard)[0]))

    def _lose_lock(self) -> None:
        if self._locked:
            self._locked = False
            self._events.append(self._event(self._last_heard))

    def _event(self, slot: int) -> LockEvent:
        return LockEvent(self._locked, slot, 1e6 * (self._timing.period / self._period - 1))
