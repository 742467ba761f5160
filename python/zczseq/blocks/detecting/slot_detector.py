# SPDX-License-Identifier: GPL-3.0-or-later
"""The detector for slots of known or tracked timing as a block."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from ..._times import exact_time, split_time
from ...detection import SlotDetection, SlotDetector, SlotTracker
from ...detection.decision import SLOT_FALSE_ALARM
from ...detection.feed import Feed
from ...waveform import Preamble
from ..base import _pmt
from ..base._lookahead import Lookahead
from ._detecting import Callback, Detecting, Outlet, Report
from ._detector_block import DetectorBlock

_RESPONSES, _LOCK = pmt.intern("responses"), pmt.intern("lock")


class slot_detector(DetectorBlock):
    """Finds the users in each slot, and sends a dict for each on port `detections`.

    There is one input for each antenna; tags are read from the first. Slots recur every `period`
    samples, which may be fractional, and keep their place in time when `rx_time` shows an overflow.
    For each slot that has users, port `responses` sends one PDU: the impulse responses as
    sequences × antennas × t, with zeros for those that are absent. With a list of preambles it
    sends one for each preamble that has users, whose place in the list is `preamble` in the
    metadata.

    Args:
        offset: samples from the stream's start, from `start_time` or from a tag to a slot. If it
            is negative, the slot lies before that.
        start_time: slot 0's device time, as seconds, (whole seconds, fraction) or a
            `uhd.time_spec`. The stream must have `rx_time` tags.
        slot_tag: the key of a tag that places the slots, such as a `detector`'s "zcz_start".
            With a `period` of None, there is one slot for each tag.
        track: find the slots and follow their drift, as a `SlotTracker` does. Port `lock` then
            sends each `LockEvent` as a dict.
        callback: is given each `SlotDetection`, in the block's thread.

    The other options are those of `detect_slot`.
    """

    def __init__(
        self,
        preamble: Preamble | Sequence[Preamble],
        period: float | None,
        *,
        offset: float = 0,
        antennas: int = 1,
        samp_rate: float = 1.0,
        false_alarm: float = SLOT_FALSE_ALARM,
        indices: Iterable[int] | int | None = None,
        start_time: Any = None,
        slot_tag: str | None = None,
        callback: Callback | None = None,
        max_cfo: float = 0.0,
        track: bool = False,
    ) -> None:
        if track and (offset or start_time is not None or slot_tag is not None):
            raise ValueError("track finds the slots itself; give no offset, start_time or slot_tag")
        if slot_tag is not None and start_time is not None:
            raise ValueError("start_time and slot_tag both place the slots; use only one of them")
        if slot_tag is None and period is None:
            raise ValueError("period may be None only with a slot_tag; give the samples per slot")
        if start_time is not None:
            start_time = split_time(exact_time("start_time", start_time))
        options = {
            "period": period,
            "antennas": antennas,
            "samp_rate": samp_rate,
            "max_cfo": max_cfo,
            "false_alarm": false_alarm,
            "indices": indices,
        }
        if not track:
            options |= {"offset": offset, "start_time": start_time, "marked": slot_tag is not None}
        kind = SlotTracker if track else SlotDetector
        self._slots = _Slots(slot_tag, isinstance(preamble, Sequence), start_time is not None)
        self._tracks = track
        detecting = Detecting(kind, preamble, options, self._slots, callback)
        super().__init__("slot_detector", detecting, "responses", "lock")

    @property
    def locked(self) -> bool:
        """Whether a block that tracks knows where the slots lie. Any other always does."""
        return not self._tracks or bool(self._read("locked"))

    @property
    def drift_ppm(self) -> float | None:
        """By how much the tracked period is longer than the one given; None without a lock."""
        return self._read("drift_ppm") if self._tracks else None

    def set_preamble(self, preamble: Preamble | Sequence[Preamble]) -> None:
        """Look for this preamble, or this list of them, from the next samples on."""
        super().set_preamble(preamble)
        self._slots.has_list = isinstance(preamble, Sequence)

    def _latest(self) -> str:
        users = self._slots.users
        name = "{0.index} of preamble {0.preamble}" if self._slots.has_list else "{0.index}"
        levels = ", ".join(f"{name.format(user)} ({user.snr_db:.0f} dB)" for user in users)
        with self._detecting.lock:
            lock = self._detecting.detector.status() if self._tracks else ""
        return "; ".join(filter(None, [lock, levels and f"slot {users[0].slot}: {levels}"]))


class _Slots(Outlet):
    """Places the slots by their tag, and sends the responses and the changes of lock."""

    def __init__(self, slot_tag: str | None, has_list: bool, needs_time: bool) -> None:
        self.keys = () if slot_tag is None else (str(_pmt.key("slot_tag", slot_tag)),)
        self.has_list, self._needs_time = has_list, needs_time
        self.users: Sequence[SlotDetection] = ()  # those of the last slot that had any

    def start(self) -> None:
        self.users, self._awaits_time = (), self._needs_time

    def apply_tags(self, detector: Any, tags: Mapping[str, _pmt.Pmt]) -> None:
        self._awaits_time &= "rx_time" not in tags
        for value in (tags[key] for key in self.keys if key in tags):
            if (late := _pmt.to_fraction(value)) is not None:
                detector.mark(detector.position + late)

    def write(self, block: Lookahead, feed: Feed, reports: list[Report]) -> None:
        if self._awaits_time and feed.detector.position:
            block._warn_once("start_time needs an rx_time tag; no slot is searched until one comes")
        for event in feed.detector.take_events() if isinstance(feed.detector, SlotTracker) else ():
            block.message_port_pub(_LOCK, _pmt.from_fields(dataclasses.asdict(event)))
        for _, group in itertools.groupby((user for user, _ in reports), lambda user: user.slot):
            self.users = users = list(group)
            # Preambles differ in their sequences and taps, so each gets an array of its own.
            for place in sorted({user.preamble for user in users}):
                own = [user for user in users if user.preamble == place]
                block.message_port_pub(_RESPONSES, self._responses(own, feed.preambles[place].size))

    def _responses(self, users: Sequence[SlotDetection], size: int) -> _pmt.Pmt:
        first = users[0]
        responses = np.zeros((size, *first.response.shape), np.complex64)
        for user in users:
            responses[user.index] = user.response
        fields = {
            "slot": first.slot,
            "preamble": first.preamble if self.has_list else None,
            "indices": tuple(user.index for user in users),
            "shape": responses.shape,
        }
        return _pmt.from_array(fields, responses)
