# SPDX-License-Identifier: GPL-3.0-or-later
"""A search of a recording: its settings, their defaults, and the detector that they ask for."""

import collections
import functools
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any, TypeVar

from ... import _checks
from ..._lists import Preambles, listed, longest_burst
from ..._naming import argument
from ...detection import Detection, SlotDetector, SlotTracker, StreamDetector
from ...detection.diagnoses import Sign, sentences
from ...waveform import Preamble
from .. import tuning
from ..recording import Chunk, Recording, Samples
from ..resampling import resampling_ratio
from .feed import Feed

_Detector = TypeVar("_Detector", StreamDetector, SlotDetector)


@dataclass(frozen=True)
class Search:
    """A recording, a preamble, and how to look for it. Iterate over it for the detections.

    Their `start` and `paths` count the file's samples, and `cfo` is what remains after `shift`.
    No burst is fitted across a gap or a retune between captures.

    Attributes:
        preamble: one, or a list. By default, what the recording carries.
        design_rate: the rate at which the preamble was played, to which the recording is
            resampled. By default the preamble's own, else the recording's.
        shift: how far above the recording's centre the preamble's centre lies, in Hz.
        swap_iq: exchange I and Q first.
        channels: which to combine, as antennas. By default the first; all with slots, or if the
            recording says that they are antennas.
        slot_period: use the slot detector, with a slot every so many samples of the file.
        slot_offset: where slot 0 begins. Samples lost in a gap count, so slots stay aligned.
        track: find where the slots begin, and follow their drift.
        max_cfo: the carrier offset to search. By default what the recording asks for, else 0;
            with slots that are not tracked, 0.
        false_alarm, indices, threads: as for the detector, with its defaults.
    """

    recording: Recording
    preamble: Preambles | None = None
    _: KW_ONLY
    design_rate: float | None = None
    shift: float = 0.0
    swap_iq: bool = False
    channels: Sequence[int] | None = None
    slot_period: float | None = None
    slot_offset: float = 0.0
    max_cfo: float | None = None
    false_alarm: float | None = None
    indices: Sequence[int] | None = None
    threads: int = 1
    track: bool = False

    def __post_init__(self) -> None:
        if self.samp_rate:
            _checks.real("max_cfo", self.searched_cfo, 0, self.samp_rate / 2)
        tuning.cycles_per_sample("max_cfo", self.searched_cfo, self.samp_rate)
        tuning.check_in_band(self.sought, self.ratio, self._shift_cycles)
        if self.track and (self.slot_period is None or self.slot_offset):
            raise ValueError("tracking needs a slot period, and finds the slot offset itself")
        if self.slot_period is None:
            if self.slot_offset:
                raise ValueError(
                    f"a slot offset needs a slot period; give {argument('slot_period')}"
                )
            self._stream_detector()  # which refuses bad settings now, and not when first read
        else:
            shortest = float(longest_burst(self.preambles) / self.ratio)
            _checks.real("slot_period", self.slot_period, low=shortest)
            _checks.real("slot_offset", self.slot_offset)
            self._slot_detector(0)

    def __iter__(self) -> Iterator[Detection]:
        return self.run()

    @property
    def sought(self) -> Preambles:
        """The preamble or the list: the one given, else the recording's."""
        preamble = self.recording.preamble if self.preamble is None else self.preamble
        if preamble is None:
            raise ValueError(f"{self.recording.name} carries no design; name one, such as ds57")
        return preamble

    @property
    def preambles(self) -> tuple[Preamble, ...]:
        """Each of `sought`, at the position that a detection's `preamble` gives."""
        return listed(self.sought)

    @property
    def samp_rate(self) -> float | None:
        """The file's rate: its own, else the design's, else None."""
        return self._rates[0]

    @property
    def searched_cfo(self) -> float:
        """The largest carrier offset that is searched."""
        if (
            self.max_cfo is None
            and (self.slot_period is None or self.track)
            and self._is_own_design
        ):
            return self.recording.max_cfo or 0.0
        return self.max_cfo or 0.0

    @functools.cached_property
    def ratio(self) -> Fraction:
        """The preamble's samples for each of the file's."""
        file_rate, design_rate = self._rates
        return resampling_ratio(file_rate or 1, design_rate or 1)

    @property
    def searched_channels(self) -> list[int]:
        """The channels that are searched."""
        count = self.recording.channels
        if self.channels is None:
            takes_all = self.slot_period is not None or self.recording.as_antennas
            return list(range(count if takes_all else 1))
        rows = [_checks.integer("channel", row, 0, count - 1) for row in self.channels]
        if not rows or len(set(rows)) < len(rows):
            raise ValueError(f"channels must name at least one, and none twice; got {rows}")
        return rows

    @property
    def diagnoses(self) -> dict[str, str]:
        """What the detector has noticed in the latest run, as `StreamDetector.diagnoses`."""
        if self.tracker:
            return self.tracker.diagnoses
        return sentences(sum(self._signs, collections.Counter[Sign]()))

    @property
    def tracker(self) -> SlotTracker | None:
        """The latest run's, with its lock, drift and events, if the slots are tracked."""
        return self._trackers[-1] if self._trackers else None

    def run(
        self, watch: Callable[[int, Samples], object] = lambda position, samples: None
    ) -> Iterator[Detection]:
        """Yield the detections in order. `watch` sees each of `Recording.chunks` as it is read."""
        self._warn_of_assumptions()

        def watched() -> Iterator[Chunk]:
            for chunk in self.recording.chunks():
                watch(*chunk)
                yield chunk

        return self._run_on(watched())

    def _run_on(self, chunks: Iterable[Chunk]) -> Iterator[Detection]:
        """Search only these of the recording's chunks, which follow each other."""
        feed = Feed(
            self.recording,
            self.samp_rate,
            self.ratio,
            self._shift_cycles,
            self.swap_iq,
            self.searched_channels,
        )
        self._signs.clear()
        if self.slot_period is None:
            return feed.free_running(chunks, self._followed(self._stream_detector()))
        if self.track:
            period = float(self.slot_period * self.ratio)
            self._trackers[:] = [SlotTracker(self.sought, period, **self._detector_options)]
            return feed.free_running(chunks, self._trackers[0])
        return feed.slotted(
            chunks,
            lambda offset: self._followed(self._slot_detector(offset)),
            self.slot_period,
            self.slot_offset,
        )

    @functools.cached_property
    def _signs(self) -> list[collections.Counter[Sign]]:
        """The counts of each detector of the latest run: slots take a new one after each break."""
        return []

    @functools.cached_property
    def _trackers(self) -> list[SlotTracker]:
        return []

    def _followed(self, detector: _Detector) -> _Detector:
        self._signs.append(detector._signs)
        return detector

    def _warn_of_assumptions(self) -> None:
        name, channels = self.recording.name, self.recording.channels
        if self.recording.samp_rate is None:
            effect = "offsets are in cycles per sample"
            if self.samp_rate:
                effect = f"taking the design's, {self.samp_rate:.10g}"
            message = (
                f"{name} gives no sample rate, so {effect}; set it with {argument('samp_rate')}"
            )
            warnings.warn(message, stacklevel=3)
        if self.channels is None and len(self.searched_channels) < channels:
            message = (
                f"searching channel 0 of {channels}; choose another, or several, "
                f"with {argument('channels')}"
            )
            warnings.warn(message, stacklevel=3)

    @functools.cached_property
    def _is_own_design(self) -> bool:
        carried = self.recording.preamble
        return carried is not None and set(self.preambles) <= set(listed(carried))

    @functools.cached_property
    def _rates(self) -> tuple[float | None, float | None]:
        design_rate = self.design_rate
        if design_rate is None and self._is_own_design:
            design_rate = self.recording.design_rate
        return tuning.settled_rates(self.sought, self.recording.samp_rate, design_rate)

    @property
    def _shift_cycles(self) -> float:
        return tuning.cycles_per_sample("shift", self.shift, self.samp_rate)

    @property
    def _detector_options(self) -> dict[str, Any]:
        options = {
            "samp_rate": float((self.samp_rate or 1) * self.ratio),
            "antennas": len(self.searched_channels),
            "max_cfo": self.searched_cfo,
            "indices": self.indices,
        }
        return options | ({} if self.false_alarm is None else {"false_alarm": self.false_alarm})

    def _stream_detector(self) -> StreamDetector:
        return StreamDetector(self.sought, threads=self.threads, **self._detector_options)

    def _slot_detector(self, offset: float) -> SlotDetector:
        return SlotDetector(
            self.sought,
            float((self.slot_period or 0) * self.ratio),
            offset=float(offset * self.ratio),
            **self._detector_options,
        )
