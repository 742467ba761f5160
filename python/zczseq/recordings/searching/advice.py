# SPDX-License-Identifier: GPL-3.0-or-later
"""Saying why a search missed a burst that other settings find, and which settings those are."""

from collections.abc import Iterator
from typing import Any

from ..._naming import argument
from ..._units import significant
from ...detection import Detection
from .search import Search

Changes = dict[str, Any]  # to the fields of a search

_WIDER_SUBCARRIERS = 24
_ROOM_TO_DRIFT = 1.25  # the factor by which an advised search exceeds the offset that was seen


class Adviser:
    """Words the advice for one search.

    Attributes:
        spacing: of the subcarriers, in the unit of `Detection.cfo`.
        widest_cfo: the largest offset that is worth searching; beyond it, a shift does better.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        rate, ratio = search.samp_rate or 1.0, float(search.ratio)
        self.spacing = rate * ratio / max(each.fft_len for each in search.preambles)
        # An offset that cancels the peak.
        self._lobe = rate * ratio / max(each.fft_len * each.repeats for each in search.preambles)
        self.widest_cfo = min(_WIDER_SUBCARRIERS * self._lobe, rate * min(ratio, 1) / 4)

    def is_beyond_search(self, offset: float) -> bool:
        """Whether a burst at this carrier offset is found only if it is strong, if at all."""
        return abs(offset) > self._search.searched_cfo + self._lobe / 2

    def explain(self, changes: Changes, found: Detection) -> str | None:
        """Describe a burst that `changes` brought out. None if the search should have found it."""
        reasons = [*self._changed(changes), *self._out_of_reach(changes, found)]
        if not reasons:
            return None
        causes, settings = zip(*reasons, strict=True)
        burst = f"index {found.index}, start {round(found.start)}, score {found.score:.2f}"
        if len(self._search.preambles) > 1 and "preamble" not in changes:
            burst = f"preamble {found.preamble}, {burst}"
        return f"there is a burst ({burst}) {' and '.join(causes)}; try {' with '.join(settings)}"

    def frequency(self, value: float, digits: int) -> str:
        """Write an offset with its unit."""
        unit = "Hz" if self._search.samp_rate else "cycles per sample"
        return f"{significant(value, digits):.12g} {unit}"

    def offset_setting(self, offset: float) -> str:
        """Return the setting that brings this carrier offset within reach."""
        if self._search.samp_rate is None:
            return f"{argument('samp_rate')} and {argument('max_cfo')}"
        if abs(offset) > self.widest_cfo:
            return argument("shift", round(self._search.shift + offset))
        return argument("max_cfo", significant(_ROOM_TO_DRIFT * abs(offset), 2))

    def _changed(self, changes: Changes) -> Iterator[tuple[str, str]]:
        """Yield what each change says about the burst, and the setting that makes the change."""
        if "swap_iq" in changes:
            yield "with I and Q swapped", argument("swap_iq", changes["swap_iq"])
        if "preamble" in changes:
            yield "of the design that the recording carries", f"leaving {argument('preamble')} out"
        elif "design_rate" in changes:
            yield "at the file's own rate", argument("design_rate", changes["design_rate"])
        for channel in set(changes.get("channels", [])) - set(self._search.searched_channels):
            yield f"in channel {channel}", argument("channels", [channel])

    def _out_of_reach(self, changes: Changes, found: Detection) -> Iterator[tuple[str, str]]:
        """Yield likewise where the burst lies beyond the search: in offset, index or time."""
        search = self._search
        shift = changes.get("shift", search.shift)
        offset = shift + found.cfo - search.shift
        if search.shift and shift == -search.shift and not self.is_beyond_search(found.cfo):
            yield "on the other side of the centre", argument("shift", shift)
        elif self.is_beyond_search(offset):
            yield f"at a carrier offset of {self.frequency(offset, 4)}", self.offset_setting(offset)
        if search.indices is not None and found.index not in search.indices:
            yield "of another sequence", f"another {argument('indices')}"
        start = found.start + search.recording.capture_at(found.start).lost
        if search.slot_period and not (
            search.track or self._is_in_a_zone(start, search.slot_period)
        ):
            yield "outside the slots", argument("slot_offset", round(start) % search.slot_period)

    def _is_in_a_zone(self, start: float, period: float) -> bool:
        preamble = max(self._search.preambles, key=lambda each: each.zone)
        zone, chip = (
            each / float(self._search.ratio) for each in (preamble.zone, preamble.chip_len)
        )
        delay = start - self._search.slot_offset + chip  # with a chip's grace on either side
        return delay >= 0 and delay % period <= zone + 2 * chip
