# SPDX-License-Identifier: GPL-3.0-or-later
"""Placing a band of given size so that it keeps the free ranges free."""

import dataclasses
import itertools

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from ..analysis.cautions import MAX_OCCUPIED
from ..waveform import Preamble
from .free_ranges import DC, GUARD, FreeRanges, Range, allowed_offsets, whole_bins, with_flanks

_MAX_NUDGE = 256  # bins by which the band is tried off centre, at most
_MAX_DOUBLINGS = 4  # of a default fft_len, to make room beside a range


def roomy_draft(draft: Preamble, free: FreeRanges, offsets_given: bool) -> Preamble:
    """Double `fft_len` until the band has a place within the filters' flat part, if that helps."""
    for doublings in range(_MAX_DOUBLINGS + 1):
        fft_len = draft.fft_len << doublings
        if draft.size * (draft.repeats + 1) * fft_len > _checks.MAX_VALUES:
            break
        if fft_len < free.shortest_fft:
            continue
        longer = dataclasses.replace(draft, fft_len=fft_len)
        first = Band(longer, free).best_place(offsets_given)
        reach = MAX_OCCUPIED / 2 * fft_len
        if first is not None and -reach <= first <= reach + 1 - draft.interlace.length:
            return longer
    return draft


class Band:
    """The band of a draft preamble, among the ranges that it must keep free."""

    def __init__(self, draft: Preamble, free: FreeRanges) -> None:
        if draft.fft_len < free.shortest_fft:
            raise ValueError(
                f"free bins count from DC and must lie within ±{draft.fft_len // 2}; "
                f"these need an fft_len of {free.shortest_fft} or more"
            )
        self._draft, self._interlace = draft, draft.interlace
        self.ranges = free.in_bins(draft.fft_len)

    def place(self, *, movable: bool, offsets_given: bool) -> int:
        """Return a `first_bin` at which the tones can avoid the ranges, or say what would do."""
        wanted = self._draft.first_bin
        if not movable and self._fits(wanted, offsets_given):
            return wanted
        nearest = self.best_place(offsets_given)
        if movable and nearest is not None:
            return nearest
        interlace = self._interlace
        conflict = (
            "the offsets put tones in a range kept free"
            if offsets_given
            else f"the ranges kept free leave {self._allowed(wanted, self.ranges).sum()} of the "
            f"{interlace.subband_size} offsets, and {interlace.size} are needed"
        )
        remedy = f"first_bin {nearest}" if nearest is not None else self._narrower_band()
        raise ValueError(
            f"{conflict}: an offset is free in every subband or in none, so the ranges inside the "
            f"band can cover at most δ − A = {interlace.subband_size - interlace.size} "
            f"subcarriers; the nearest that works is {remedy}"
        )

    def best_place(self, offsets_given: bool) -> int | None:
        """Return the draft's `first_bin` if it serves, else the nearest good one, if any."""
        wanted = self._draft.first_bin
        # Offsets that crowd into less than half the subband add up to large ghosts.
        uncrowded = offsets_given or self._allowed(wanted, self.ranges).mean() >= 0.5
        if uncrowded and self._fits(wanted, offsets_given):
            return wanted
        places = sorted({wanted, *self._other_places()}, key=lambda k: (abs(k - wanted), k))
        clear = (k for k in places if self._allowed(k, self.ranges, GUARD).all())
        fitting = (k for k in places if self._fits(k, offsets_given))
        return next(fitting if offsets_given else itertools.chain(clear, fitting), None)

    def usable_offsets(self, first_bin: int) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """Return the allowed offsets, and those that are also a guard away from every range.

        They avoid the ranges' flanks and DC too, as long as enough remain.
        """
        for ranges in [DC, *map(with_flanks, self.ranges)], [DC, *self.ranges], self.ranges:
            if (allowed := self._allowed(first_bin, ranges)).sum() >= self._interlace.size:
                break
        return allowed, self._allowed(first_bin, [DC, *self.ranges], GUARD)

    def _fits(self, first_bin: int, offsets_given: bool) -> bool:
        allowed = self._allowed(first_bin, self.ranges)
        if offsets_given:
            return bool(allowed[list(self._interlace.offsets)].all())
        return bool(allowed.sum() >= self._interlace.size)

    def _allowed(self, first_bin: int, ranges: list[Range], guard: float = 0) -> NDArray[np.bool_]:
        interlace, fft_len = self._interlace, self._draft.fft_len
        return allowed_offsets(
            interlace.subband_size, interlace.subbands, fft_len, first_bin, ranges, guard
        )

    def _other_places(self) -> list[int]:
        """Return the places near the draft's, and beside each range, within half the rate."""
        length, fft_len = self._interlace.length, self._draft.fft_len
        lowest, highest = -(fft_len // 2), (fft_len + 1) // 2 - length
        nudge = min(self._interlace.subband_size, _MAX_NUDGE)
        places = [*range(self._draft.first_bin - nudge, self._draft.first_bin + nudge + 1)]
        for edges, guard in itertools.product(self.ranges, (0, GUARD)):
            first, last = whole_bins(edges, guard)
            places += [int(first) - length, int(last) + 1]
        return [min(max(place, lowest), highest) for place in places]

    def _narrower_band(self) -> str:
        fft_len = self._draft.fft_len
        widest, start = 0, -(fft_len // 2)
        for first, last in [*sorted(map(whole_bins, self.ranges)), ((fft_len + 1) // 2, 0)]:
            widest, start = max(widest, int(first) - start), max(start, int(last) + 1)
        subbands = widest // self._interlace.subband_size
        return f"{subbands} subbands, beside the ranges" if subbands else "keeping less free"
