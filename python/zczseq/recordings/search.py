"""Searching a recording: shift, resample, detect, and answer in the file's own samples."""

import dataclasses
import functools
import itertools
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import TypeVar

import numpy as np

from .. import _checks
from ..detection import Detection, SlotDetection, SlotDetector, StreamDetector
from ..waveform import Preamble
from . import tuning
from .captures import time_at
from .recording import Chunk, Recording, Samples

Found = TypeVar("Found", bound=Detection)


@dataclass(frozen=True)
class Search:
    """A recording, a preamble, and how to look for it. Iterate over it for the detections.

    Their `start` and `paths` count the file's samples, and `cfo` is what remains after `shift`.
    No burst is fitted across a gap or a retune between captures.

    Attributes:
        preamble: by default, the design that the recording carries.
        design_rate: the rate at which the preamble was played, to which the recording is
            resampled. By default the preamble's own, else the recording's.
        shift: how far above the recording's centre the preamble's centre lies, in Hz.
        swap_iq: exchange I and Q first.
        channels: which to search. By default the first, or with slots all, as antennas.
        slot_period: use the slot detector, with a slot every so many samples of the file.
        slot_offset: where slot 0 begins. Samples lost in a gap count, so slots stay aligned.
        max_cfo: the carrier offset to search. By default what the recording asks for, else 0.
        false_alarm, indices, threads: as for the detector, with its defaults.
    """

    recording: Recording
    preamble: Preamble | None = None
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

    def __post_init__(self) -> None:
        tuning.cycles_per_sample("max_cfo", self.searched_cfo, self.samp_rate)
        tuning.check_in_band(self.sought, self.ratio, self._shift_cycles)
        if self.slot_period is None:
            if self.slot_offset:
                raise ValueError("a slot offset needs a slot period; give --slot-period")
            if len(self.rows) > 1:
                raise ValueError("only slots combine channels; name one, or give --slot-period")
            self._stream_detector()  # which refuses bad settings now, and not when first read
        else:
            if self.max_cfo:
                raise ValueError(
                    "slots are not searched in carrier offset; correct it with --shift"
                )
            shortest = float(self.sought.burst_len / self.ratio)
            _checks.real("slot_period", self.slot_period, low=shortest)
            _checks.real("slot_offset", self.slot_offset)
            self._slot_detector(0)

    def __iter__(self) -> Iterator[Detection]:
        return self.run()

    @property
    def sought(self) -> Preamble:
        """The preamble: the one given, else the recording's."""
        preamble = self.recording.preamble if self.preamble is None else self.preamble
        if preamble is None:
            raise ValueError(f"{self.recording.name} carries no design; name one, such as ds57")
        _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
        return preamble

    @property
    def samp_rate(self) -> float | None:
        """The file's rate: its own, else the design's, else None."""
        return self._rates[0]

    @property
    def searched_cfo(self) -> float:
        """The largest carrier offset that is searched."""
        if self.max_cfo is None and self.slot_period is None and self._is_own_design:
            return self.recording.max_cfo or 0.0
        return self.max_cfo or 0.0

    @functools.cached_property
    def ratio(self) -> Fraction:
        """The preamble's samples for each of the file's."""
        file_rate, design_rate = self._rates
        return tuning.resampling_ratio(file_rate or 1, design_rate or 1)

    @property
    def rows(self) -> list[int]:
        """The channels that are searched."""
        count = self.recording.channels
        if self.channels is None:
            return list(range(1 if self.slot_period is None else count))
        rows = [_checks.integer("channel", row, 0, count - 1) for row in self.channels]
        if not rows or len(set(rows)) < len(rows):
            raise ValueError(f"channels must name at least one, and none twice; got {rows}")
        return rows

    def run(
        self, watch: Callable[[int, Samples], object] = lambda position, samples: None
    ) -> Iterator[Detection]:
        """Yield the detections in order. `watch` sees each of `Recording.chunks` as it is read."""
        self._warn_of_assumptions()

        def watched() -> Iterator[Chunk]:
            for chunk in self.recording.chunks():
                watch(*chunk)
                yield chunk

        return self.run_on(watched())

    def run_on(self, chunks: Iterable[Chunk]) -> Iterator[Detection]:
        """Search only these of the recording's chunks, which follow each other."""
        stretches = self._stretches(chunks)
        return (
            self._free_running(stretches) if self.slot_period is None else self._slotted(stretches)
        )

    def _warn_of_assumptions(self) -> None:
        name, channels = self.recording.name, self.recording.channels
        if self.recording.samp_rate is None:
            effect = "offsets are in cycles per sample"
            if self.samp_rate:
                effect = f"taking the design's, {self.samp_rate:.10g}"
            message = f"{name} gives no sample rate, so {effect}; set it with --rate"
            warnings.warn(message, stacklevel=3)
        if self.channels is None and len(self.rows) < channels:
            message = f"searching channel 0 of {channels}; choose another with --channel"
            warnings.warn(message, stacklevel=3)

    @functools.cached_property
    def _is_own_design(self) -> bool:
        return self.sought == self.recording.preamble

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
    def _detector_rate(self) -> float:
        return float((self.samp_rate or 1) * self.ratio)

    def _stream_detector(self) -> StreamDetector:
        return StreamDetector(
            self.sought,
            samp_rate=self._detector_rate,
            max_cfo=self.searched_cfo,
            false_alarm=1e-12 if self.false_alarm is None else self.false_alarm,
            indices=self.indices,
            threads=self.threads,
        )

    def _slot_detector(self, offset: float) -> SlotDetector:
        return SlotDetector(
            self.sought,
            float((self.slot_period or 0) * self.ratio),
            offset=float(offset * self.ratio),
            antennas=len(self.rows),
            samp_rate=self._detector_rate,
            false_alarm=1e-3 if self.false_alarm is None else self.false_alarm,
            indices=self.indices,
        )

    def _stretches(self, chunks: Iterable[Chunk]) -> Iterator["_Stretch"]:
        """Split the chunks at each break, and bring each part to the design's centre and rate."""
        rows, capture_at = self.rows, self.recording.capture_at
        for _, group in itertools.groupby(chunks, lambda chunk: capture_at(chunk[0]).unbroken_from):
            first, head = next(group)
            samples = (
                chunk[rows] for chunk in itertools.chain([head], (rest for _, rest in group))
            )
            swapped = map(_swapped, samples) if self.swap_iq else samples
            tuned = tuning.resampled(
                tuning.shifted(swapped, -self._shift_cycles, first), self.ratio
            )
            yield _Stretch(first, capture_at(first).lost, tuned)

    def _free_running(self, stretches: Iterable["_Stretch"]) -> Iterator[Detection]:
        detector, rate = self._stream_detector(), self.samp_rate or 1
        last, origin, lost = 0, 0.0, None
        for stretch in stretches:
            # Told the length of a gap, the detector reports a burst that spans it only once.
            if stretch.lost == lost:
                before = detector.flush()
            else:
                seconds, rest = divmod(stretch.first + stretch.lost, rate)
                before = detector.set_time(int(seconds), rest / rate)
            yield from self._in_file(before, origin, last)
            last, lost = stretch.first, stretch.lost
            origin = float(last - detector.position / self.ratio)
            for (samples,) in stretch.chunks:
                yield from self._in_file(detector.process(samples), origin, last)
        yield from self._in_file(detector.flush(), origin, last)

    def _slotted(self, stretches: Iterable["_Stretch"]) -> Iterator[SlotDetection]:
        assert self.slot_period is not None
        for stretch in stretches:
            elapsed = stretch.first + stretch.lost - self.slot_offset
            skipped = max(math.ceil(elapsed / self.slot_period), 0)
            detector = self._slot_detector(skipped * self.slot_period - elapsed)
            for samples in itertools.chain(stretch.chunks, [None]):
                found = detector.flush() if samples is None else detector.process(samples)
                for one in self._in_file(found, stretch.first, stretch.first):
                    yield dataclasses.replace(one, slot=one.slot + skipped)

    def _in_file(self, detections: list[Found], origin: float, first: int) -> Iterator[Found]:
        """Restate the detections of the stretch that begins at `first` in the file's samples.

        `origin` is where in the file the detector's sample 0 would lie.
        """
        for found in detections:
            scale = float(1 / self.ratio)
            start = origin + found.start * scale
            capture = self.recording.capture_at(max(start, first))
            yield dataclasses.replace(
                found,
                start=start,
                paths=tuple((delay * scale, gain) for delay, gain in found.paths),
                time=time_at(capture, start, self.samp_rate),
            )


@dataclass(frozen=True)
class _Stretch:
    """Samples with no break among them, from the file's sample `first`, after `lost` lost ones."""

    first: int
    lost: int
    chunks: Iterable[Samples]


def _swapped(samples: Samples) -> Samples:
    pairs = np.ascontiguousarray(samples).view(np.float32).reshape(len(samples), -1, 2)
    return np.ascontiguousarray(pairs[..., ::-1]).view(np.complex64)[..., 0]
