"""The detector for slots of known or tracked timing as a block."""

import dataclasses
import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pmt

from .._times import exact_time, split_time
from ..detection import Detection, SlotDetection, SlotDetector, SlotTracker
from ..detection.decision import SLOT_FALSE_ALARM
from ..waveform import Preamble
from . import _pmt
from ._base import Buffers
from ._detecting import Callback, Detecting, DetectorBlock, Report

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

    _inner: "_Slotting"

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
            "indices": list(indices) if isinstance(indices, Iterable) else indices,
        }
        if not track:
            options |= {"offset": offset, "start_time": start_time, "marked": slot_tag is not None}
        kind = SlotTracker if track else SlotDetector
        inner = _Slotting(kind, preamble, options, slot_tag, callback)
        super().__init__(inner, "detections", "responses", "lock")

    @property
    def locked(self) -> bool:
        """Whether a block that tracks knows where the slots lie. Any other always does."""
        return not self._inner.tracks or bool(self._read("locked"))

    @property
    def drift_ppm(self) -> float | None:
        """By how much the tracked period is longer than the one given; None without a lock."""
        return self._read("drift_ppm") if self._inner.tracks else None

    def set_preamble(self, preamble: Preamble | Sequence[Preamble]) -> None:
        """Look for this preamble, or this list of them, from the next samples on."""
        super().set_preamble(preamble)
        self._inner.has_list = isinstance(preamble, Sequence)

    def _latest(self) -> str:
        users = self._inner.users
        name = "{0.index} of preamble {0.preamble}" if self._inner.has_list else "{0.index}"
        levels = ", ".join(f"{name.format(user)} ({user.snr_db:.0f} dB)" for user in users)
        with self._inner.lock:
            lock = self._inner.detector.status() if self._inner.tracks else ""
        return "; ".join(filter(None, [lock, levels and f"slot {users[0].slot}: {levels}"]))


class _Slotting(Detecting):
    def __init__(
        self,
        kind: type[SlotDetector | SlotTracker],
        preamble: Preamble | Sequence[Preamble],
        options: dict[str, Any],
        slot_tag: str | None,
        callback: Callback | None,
    ) -> None:
        super().__init__(
            "slot_detector", kind, preamble, options, passthrough=False, callback=callback
        )
        self.tracks = kind is SlotTracker
        self.users: Sequence[SlotDetection] = ()  # those of the last slot that had any
        self.has_list, self._slot_tag = isinstance(preamble, Sequence), slot_tag
        if slot_tag is not None:
            self._keys.append(_pmt.key("slot_tag", slot_tag))
        self.message_port_register_out(_RESPONSES)
        self.message_port_register_out(_LOCK)

    def _searched(self) -> float:
        # Between two slots, a burst of ours is not looked for.
        first_slot_is_over = self.detector.slot > 0
        return self.detector.position - self._preambles[0].burst_len if first_slot_is_over else -1

    def _start(self) -> None:
        super()._start()
        self.users, self._awaits_time = (), self._options.get("start_time") is not None

    def _examine(self, fresh: Buffers, first: int) -> int:
        self._feed(fresh, first)
        if self._awaits_time:
            self._warn_once("start_time needs an rx_time tag; no slot is searched until one comes")
        return first + len(fresh[0])

    def _heed(self, tags: Mapping[str, _pmt.Pmt]) -> list[Detection]:
        found = super()._heed(tags)
        self._awaits_time &= "rx_time" not in tags
        value = None if self._slot_tag is None else tags.get(self._slot_tag)
        if value is not None and (late := _pmt.to_fraction(value)) is not None:
            self.detector.mark(self.detector.position + late)
        return found

    def _annotate(self, reports: list[Report]) -> None:
        for event in self.detector.take_events() if self.tracks else ():
            self.message_port_pub(_LOCK, _pmt.from_fields(dataclasses.asdict(event)))
        for _, group in itertools.groupby((user for user, _ in reports), lambda user: user.slot):
            self.users = users = list(group)
            # Preambles differ in their sequences and taps, so each gets an array of its own.
            for place in sorted({user.preamble for user in users}):
                self._send_responses([user for user in users if user.preamble == place])

    def _send_responses(self, users: Sequence[SlotDetection]) -> None:
        first = users[0]
        size = self._preambles[first.preamble].size
        responses = np.zeros((size, *first.response.shape), np.complex64)
        for user in users:
            responses[user.index] = user.response
        fields = {
            "slot": first.slot,
            "preamble": first.preamble if self.has_list else None,
            "indices": tuple(user.index for user in users),
            "shape": responses.shape,
        }
        self.message_port_pub(_RESPONSES, _pmt.from_array(fields, responses))
