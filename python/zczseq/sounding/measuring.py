# SPDX-License-Identifier: GPL-3.0-or-later
"""Sounding a recording: tracking its slots, and refusing what would give false channels."""

import dataclasses
import warnings
from collections.abc import Callable
from typing import Any

from .._lists import only
from ..detection import SlotDetection
from ..recordings import Recording, Search
from ..recordings.recording import Samples
from ..recordings.searching.diagnosis import Diagnosis
from ..waveform import Preamble
from .channels import Sounding
from .delay_profile import one_thread
from .gathering import Gathering

# Unless it is told or recorded, offsets of up to so many subcarriers are searched.
_USUAL_SUBCARRIERS = 4
_FATAL = ("wrong_period", "outside_zone", "same_index")


def sound(
    recording: Recording,
    preamble: Preamble | None = None,
    *,
    period: float,
    watch: Callable[[int, Samples], object] = lambda position, samples: None,
    **options: Any,
) -> Sounding:
    """Return the channels in a recording whose senders send together every `period` samples.

    `watch` and the other options are a `Search`'s. A ValueError names the cause if the bursts do
    not keep the period or the zone.
    """
    if len(carriers := {each.frequency for each in recording.captures} - {None}) > 1:
        raise ValueError(
            f"{recording.name} was recorded at {len(carriers)} carriers, which have channels of "
            "their own; record each by itself"
        )
    search = Search(recording, preamble, slot_period=period, track=True, **options)
    # A sounding has one axis of tones for all its senders.
    preamble = only(search.sought, "a sounding")
    if (rate := search.samp_rate) is None:
        raise ValueError(f"{recording.name} gives no sample rate, nor does the design; set one")
    if search.max_cfo is None and not search.searched_cfo:
        spacing = rate * float(search.ratio) / preamble.fft_len
        widest = min(_USUAL_SUBCARRIERS * spacing, rate / 4)
        search = dataclasses.replace(search, max_cfo=widest)
    gathering, diagnosis = Gathering(search, rate), Diagnosis(search)

    def look(position: int, samples: Samples) -> None:
        watch(position, samples)
        diagnosis.watch(position, samples)
        if search.tracker and search.tracker.locked:
            _refuse_misfits(search)

    for found in search.run(look):
        assert isinstance(found, SlotDetection)
        gathering.add(found)
    _refuse_misfits(search)
    if gathering.is_empty:
        raise ValueError(
            f"{recording.name}: no slots were found: {'; '.join(diagnosis.findings())}"
        )
    for sentence in search.diagnoses.values():
        warnings.warn(sentence, stacklevel=2)
    with one_thread():
        return gathering.sounding()


def _refuse_misfits(search: Search) -> None:
    for kind in _FATAL:
        if sentence := search.diagnoses.get(kind):
            raise ValueError(f"{search.recording.name}: {sentence}")
