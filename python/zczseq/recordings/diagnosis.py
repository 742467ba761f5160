"""Looking for the usual reasons why a search found nothing."""

import dataclasses
import math
import warnings
from collections.abc import Iterator
from typing import Any

from ..detection import Detection
from . import tuning
from .excerpts import Excerpts
from .levels import Levels
from .recording import Samples
from .search import Search

Changes = dict[str, Any]

_WIDER_SUBCARRIERS = 24
_MAX_OTHER_CHANNELS = 7
_CLEARLY_BETTER = 1.1  # the factor by which a score must beat that of a simpler change
_CONVINCING_SCORE = 0.9
# Free-running, for all sequences, and so strict that all the trials together find no noise.
_PLAIN: Changes = {"slot_period": None, "slot_offset": 0.0, "indices": None, "false_alarm": 1e-13}


class Diagnosis:
    """Watches a search's chunks, and keeps what it needs to explain an empty result.

    A pipe cannot be read twice and a large file should not be, so other settings are tried only on
    the recording's beginning and around its loudest part.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self._burst_len = math.ceil(search.sought.burst_len / search.ratio)
        self._levels = Levels(search.recording.datatype)
        self._excerpts = Excerpts(search.searched_channels[0], self._burst_len)
        self._rate = search.samp_rate or 1.0
        self._unit = "Hz" if search.samp_rate else "cycles per sample"
        self._spacing = self._rate * float(search.ratio) / search.sought.fft_len
        widest = self._rate * min(float(search.ratio), 1) / 4
        self._wider_cfo = min(_WIDER_SUBCARRIERS * self._spacing / search.sought.repeats, widest)

    def watch(self, position: int, samples: Samples) -> None:
        """Take note of the next chunk."""
        self._levels.add(samples[self._search.searched_channels[0]])
        self._excerpts.add(position, samples)

    def findings(self) -> list[str]:
        """Return what was seen, one sentence each, the likeliest reason first."""
        if (count := self._levels.count) < self._burst_len:
            return [f"the recording has {count:,} samples, and a burst takes {self._burst_len:,}"]
        if cure := self._cure():
            return [cure, *self._levels.findings()]
        where = "" if self._excerpts.opening_len == count else " in the first and the loudest part"
        return [
            *self._levels.findings(),
            f"swapping I and Q and searching carrier offsets to ±{_short(self._wider_cfo, 3)} "
            f"{self._unit} found nothing{where}; check the design, the rates and --format",
        ]

    def _cure(self) -> str | None:
        """Try other settings, and describe those that explain the samples best."""
        best_score, best = 0.0, None
        for changes in self._trials():
            found = max(self._try(changes), key=lambda one: one.score, default=None)
            if found and found.score > _CLEARLY_BETTER * best_score:
                best_score, best = found.score, self._advice(changes, found)
                if found.score > _CONVINCING_SCORE and not found.ambiguous:
                    break
        return best

    def _trials(self) -> Iterator[Changes]:
        """Yield changes to the settings, the simple ones first."""
        search = self._search
        swapped: Changes = {"swap_iq": not search.swap_iq}
        if search.slot_period is not None or search.indices is not None:
            yield {}
        if search.recording.preamble not in (None, search.sought):
            yield {"preamble": None, "design_rate": None}
        yield swapped
        if search.shift:
            yield {"shift": -search.shift}
            yield swapped | {"shift": -search.shift}
        if search.ratio != 1:
            yield {"design_rate": search.samp_rate}
        others = [
            row for row in range(search.recording.channels) if row != search.searched_channels[0]
        ]
        yield from ({"channels": [row]} for row in others[:_MAX_OTHER_CHANNELS])
        for changes in {}, swapped:
            centre = self._likely_centre(changes.get("swap_iq", search.swap_iq))
            if abs(centre - search.shift) > self._wider_cfo:
                yield changes | {"shift": centre, "max_cfo": min(self._spacing, self._wider_cfo)}
            if self._wider_cfo > search.searched_cfo:
                yield changes | {"max_cfo": self._wider_cfo}

    def _likely_centre(self, swap_iq: bool) -> float:
        samples = self._excerpts.loudest()
        if samples.size < self._burst_len:
            return self._search.shift
        samples = samples.conj() if swap_iq else samples
        return self._rate * tuning.likely_centre(samples, self._search.sought, self._search.ratio)

    def _try(self, changes: Changes) -> list[Detection]:
        search = self._search
        recording = dataclasses.replace(search.recording, samp_rate=self._rate)
        settings: Changes = {"recording": recording, "channels": search.searched_channels[:1]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                trial = dataclasses.replace(search, **_PLAIN | settings | changes)
            except ValueError:  # such as a shift that leaves the band
                return []
            return [found for run in self._excerpts.runs() for found in trial._run_on(run)]

    def _advice(self, changes: Changes, found: Detection) -> str:
        burst = f"index {found.index}, start {round(found.start)}, score {found.score:.2f}"
        causes, flags = zip(*self._causes(changes, found), strict=True)
        return f"there is a burst ({burst}) {' and '.join(causes)}; try {' with '.join(flags)}"

    def _causes(self, changes: Changes, found: Detection) -> Iterator[tuple[str, str]]:
        """Yield what each change says about the burst, and the flag that makes the change."""
        if not changes:
            if self._search.slot_period is None or found.index not in self._wanted():
                yield "of another sequence", "another --index"
            else:
                phase = round(found.start) % self._search.slot_period
                yield "outside the slots", f"--slot-offset {_short(phase)}"
        if "swap_iq" in changes:
            yield "with I and Q swapped", "--swap-iq" if changes["swap_iq"] else "no --swap-iq"
        if "preamble" in changes:
            yield "of the design that the recording carries", "leaving DESIGN out"
        elif "design_rate" in changes:
            yield "at the file's own rate", f"--design-rate {_short(changes['design_rate'])}"
        if "channels" in changes:
            yield f"in channel {changes['channels'][0]}", f"--channel {changes['channels'][0]}"
        if "max_cfo" in changes:
            offset = changes.get("shift", self._search.shift) + found.cfo - self._search.shift
            cause = f"at a carrier offset of {_short(offset, 4)} {self._unit}"
            yield cause, self._offset_flag(offset)
        elif "shift" in changes:
            yield "on the other side of the centre", f"--shift {_short(changes['shift'])}"

    def _wanted(self) -> list[int]:
        return list(self._search.indices or range(self._search.sought.size))

    def _offset_flag(self, offset: float) -> str:
        if self._search.samp_rate is None:
            return "--rate and --max-cfo"
        if self._search.slot_period is not None or abs(offset) > self._wider_cfo:
            return f"--shift {round(self._search.shift + offset)}"
        return f"--max-cfo {_short(1.25 * abs(offset), 2)}"  # with room for the offset to drift


def _short(value: float, digits: int = 12) -> str:
    """Round to `digits`, and write the result without an exponent."""
    return f"{float(f'{value:.{digits}g}'):.12g}"
