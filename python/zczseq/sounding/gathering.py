# SPDX-License-Identifier: GPL-3.0-or-later
"""From the detections of a tracked search to one array of channels."""

import collections
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..detection import SlotDetection
from ..detection.template import template_of
from ..detection.tracking.diagnoses import wrong_period
from ..detection.tracking.period import stride_of
from ..recordings import Search
from .carrier import aligned
from .channels import Sounding
from .heard import Floats, Heard
from .smoothing import Smoother
from .timing import clock_timing

# An index is a sender if it is found in this share of the slots, and more often than a false alarm.
_SENDER_SHARE, _FEWEST_SLOTS = 0.1, 2


class Gathering:
    """Takes a search's detections as they come. `rate` is that of its file."""

    def __init__(self, search: Search, rate: float) -> None:
        self._search, self._rate, self._ratio = search, rate, float(search.ratio)
        (preamble,) = search.preambles
        self._template = template_of(preamble)
        self._rows = collections.defaultdict[int, list[tuple[Any, ...]]](list)  # as in `Heard`
        self._ambiguous = collections.Counter[int]()
        self._span = math.inf, 0.0  # of the detections in the file, which leaves out its gaps
        self._locks: list[int] = []  # the slot at which each began
        self._frequencies = preamble.bins * (rate * self._ratio / preamble.fft_len)

    @property
    def is_empty(self) -> bool:
        """Whether there has been no detection."""
        return not (self._rows or self._ambiguous)

    def add(self, found: SlotDetection) -> None:
        """Take the next one."""
        assert self._search.tracker and found.frequency_response is not None
        self._locks += [event.slot for event in self._search.tracker.take_events() if event.locked]
        if found.ambiguous or found.truncated:
            self._ambiguous[found.index] += not found.truncated
            return
        start = found.start + self._search.recording.capture_at(found.start).lost
        delays = 0, found.paths[0][0], found.paths[-1][0]
        self._span = min(self._span[0], found.start), found.start
        times = ((start + delay) / self._rate for delay in delays)
        response = found.frequency_response.astype(np.complex64)
        self._rows[found.index].append((found.slot, *times, found.cfo, found.snr_db, response))

    def sounding(self) -> Sounding:
        """Return the channels of the senders."""
        senders = self._senders()
        heard = [self._heard(index) for index in senders]
        slots = np.arange(min(h.slots[0] for h in heard), max(h.slots[-1] for h in heard) + 1)
        period = float(self._search.slot_period or 0) / self._rate
        self._check_stride(np.concatenate([each.slots for each in heard]), period)
        smoother = Smoother(period)
        zone = self._template.zone / (self._rate * self._ratio)
        timed = [clock_timing(each, self._frequencies, zone, smoother) for each in heard]
        lead = max(range(len(heard)), key=lambda place: len(heard[place].slots))
        origins = _origins(heard, [firsts for _, firsts in timed], lead)
        heard = [each for each, _ in timed]
        shape = (len(slots), len(heard), *heard[0].responses.shape[1:])
        responses, snr_db = np.full(shape, np.nan, np.complex64), np.full(shape[:2], np.nan)
        duration = self._template.length / (self._rate * self._ratio)
        times, extents = np.full(len(slots), np.nan), []
        for place, (own, origin) in enumerate(zip(heard, origins, strict=True)):
            rows = own.slots - slots[0]
            responses[rows, place] = aligned(own, origin, self._frequencies, duration, smoother)
            snr_db[rows, place], times[rows] = own.snr_db, origin
            extents += [min(own.earliest - origin), max(own.latest - origin)]
        times[heard[lead].slots - slots[0]] = origins[lead]
        is_timed = np.isfinite(times)
        times = np.interp(slots, slots[is_timed], times[is_timed])
        energies = np.nanmean(10 ** (snr_db / 10), axis=0) * self._template.length
        return Sounding(
            frequency_response=responses,
            index=np.array(senders),
            time=times,
            frequency=self._frequencies,
            snr_db=snr_db,
            cfo=np.array([each.cfo for each in heard]),
            noise=self._template.used / energies,
            delay_range=np.array([min(extents), max(extents)]),
            drift_ppm=1e6 * (float(np.median(np.diff(times))) / period - 1),
            carrier=self._search.recording.captures[0].frequency or math.nan,
        )._from_first_path()

    def _senders(self) -> list[int]:
        """Return the indices that are senders, or say why the ambiguous detections spoil them."""
        recorded = (self._span[1] - self._span[0]) / (self._search.slot_period or 1) + 1
        least = max(_SENDER_SHARE * round(max(recorded, 0)), _FEWEST_SLOTS)
        name = self._search.recording.name
        for index, ambiguous in sorted(self._ambiguous.items()):
            if ambiguous >= max(least, len(self._rows.get(index, ()))):
                raise ValueError(
                    f"{name}: index {index} is ambiguous in {ambiguous:,} slots; its echoes may "
                    "reach beyond the zone, or its carrier offset beyond the search"
                )
        if senders := sorted(index for index, rows in self._rows.items() if len(rows) >= least):
            return senders
        raise ValueError(f"{name}: no index is found in a tenth of the slots; check the period")

    def _heard(self, index: int) -> Heard:
        slots, *rest = map(np.array, zip(*self._rows[index], strict=True))
        return Heard(np.searchsorted(self._locks, slots, side="right"), slots, *rest)

    def _check_stride(self, slots: NDArray[np.int64], period: float) -> None:
        """Refuse a period that is too short. The tracker needs more slots to diagnose that."""
        if (stride := stride_of(slots.tolist())) > 1:
            samples = period * self._rate
            sentence = wrong_period(stride * samples, samples, self._rate)
            raise ValueError(f"{self._search.recording.name}: {sentence}")


def _origins(heard: list[Heard], firsts: list[Floats], lead: int) -> list[Floats]:
    """Return each sender's delay 0: its own first path, less its usual lag behind the earliest."""
    lags = [
        _lag(own, first, heard[lead], firsts[lead])
        for own, first in zip(heard, firsts, strict=True)
    ]
    return [first - (lag - min(lags)) for first, lag in zip(firsts, lags, strict=True)]


def _lag(own: Heard, firsts: Floats, lead: Heard, lead_firsts: Floats) -> float:
    """Return a sender's usual lag behind another, from the slots at which they are nearest."""
    nearest = np.minimum(np.searchsorted(lead.slots, own.slots), len(lead.slots) - 1)
    apart = own.slots - lead.slots[nearest]
    is_shared = own.runs == lead.runs[nearest]
    if not is_shared.any():
        message = "two senders were never heard with one timing, so their lag is taken as 0"
        warnings.warn(message, stacklevel=2)
        return 0.0
    period = np.median(np.diff(lead_firsts) / np.diff(lead.slots))
    is_near = is_shared & (np.abs(apart) <= np.abs(apart[is_shared]).min() + 1)
    return float(np.median((firsts - lead_firsts[nearest] - apart * period)[is_near]))
