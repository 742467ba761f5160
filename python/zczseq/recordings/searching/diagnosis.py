# SPDX-License-Identifier: GPL-3.0-or-later
"""Looking for the usual reasons why a search found nothing, or only low scores."""

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterator

from ..._lists import listed, longest_burst
from ..._naming import argument
from ...detection import Detection
from .. import tuning
from ..recording import Chunk, Samples
from .advice import Adviser, Changes
from .excerpts import Excerpts
from .levels import Levels
from .search import Search

_MAX_OTHER_CHANNELS = 7
_CLEARLY_BETTER = 1.1  # the factor by which a score must beat that of a simpler change
_FAR_BETTER = 2  # and that of the search's own detections
_HIGH_SCORE = 0.9
# False alarms, and what a misplaced burst leaves in a slot, score less than this.
_WEAK_SCORE = 0.5
_KEPT_DETECTIONS = 16  # the diagnosis looks only at the first so many
_TRIAL_DETECTIONS = 4  # a trial stops at these: wrong settings can take seconds for each burst
_PIECE_LEN = 2**12
# Free-running, with a false-alarm rate so low that noise passes in none of the trials.
_PLAIN: Changes = {"slot_period": None, "slot_offset": 0.0, "track": False, "false_alarm": 1e-13}


class Diagnosis:
    """Follows a search, and keeps what it needs to explain an empty or low-score result.

    A pipe cannot be read twice and a large file should not be, so other settings are tried only on
    the recording's beginning and around its loudest part.
    """

    def __init__(self, search: Search) -> None:
        self._search, self._adviser = search, Adviser(search)
        self._burst_len = math.ceil(longest_burst(search.preambles) / search.ratio)
        self._levels = Levels(search.recording.datatype)
        self._excerpts = Excerpts(search.searched_channels[0], self._burst_len)
        self._length = 0
        self._first_found: list[Detection] = []
        self._farthest_cfo = 0.0
        self._advised: Changes | None = None

    def watch(self, position: int, samples: Samples) -> None:
        """Take the next chunk, as `Search.run` passes it."""
        if len(self._first_found) < _KEPT_DETECTIONS:
            self._length = position + samples.shape[1]
            self._levels.add(samples[self._search.searched_channels])
            self._excerpts.add(position, samples)

    def note(self, found: Detection) -> None:
        """Take the search's next detection."""
        if len(self._first_found) < _KEPT_DETECTIONS:
            self._first_found.append(found)
        # In a slot, an offset beyond the search is itself a reason for the flag.
        is_ambiguous = found.ambiguous and self._search.slot_period is None
        if found.score > _WEAK_SCORE and not (is_ambiguous or found.truncated):
            self._farthest_cfo = max(self._farthest_cfo, found.cfo, key=abs)

    def findings(self) -> list[str]:
        """Return what is amiss, one sentence each, the likeliest reason first."""
        noticed = self._search.diagnoses
        findings = [] if "wrong_period" in noticed else self._own_findings()
        # A setting that brings the burst out says more than the detector's sign of the same fault.
        if self._advised is not None:
            noticed.pop("other_design", None)
            if "swap_iq" in self._advised:
                noticed.pop("swapped", None)
        if "swapped" in noticed:
            noticed["swapped"] += f" ({argument('swap_iq', not self._search.swap_iq)})"
        return [*findings, *noticed.values()]

    def _own_findings(self) -> list[str]:
        if not self._first_found:
            return self._why_nothing()
        if self._has_low_scores():
            to_beat = min(_FAR_BETTER * self._best_score(), _HIGH_SCORE)
            if advice := self._best_advice([[self._excerpts.loudest()]], to_beat):
                return [f"these detections may be false: {advice}"]
        if self._adviser.is_beyond_search(offset := self._farthest_cfo):
            return [
                f"a burst lies at a carrier offset of {self._adviser.frequency(offset, 4)}, beyond "
                f"the search, so others may be missing; try {self._adviser.offset_setting(offset)}"
            ]
        return []

    def _best_score(self) -> float:
        return max(found.score for found in self._first_found)

    def _has_low_scores(self) -> bool:
        mostly_ambiguous = 2 * sum(found.ambiguous for found in self._first_found) > len(
            self._first_found
        )
        return self._best_score() < (_HIGH_SCORE if mostly_ambiguous else _WEAK_SCORE)

    def _why_nothing(self) -> list[str]:
        if self._length < self._burst_len:
            samples = "1 sample" if self._length == 1 else f"{self._length:,} samples"
            return [f"the recording has {samples}, and a burst takes {self._burst_len:,}"]
        if self._search.track and any(self._try({}, self._excerpts.runs())):
            return ["there are bursts, but no three of them keep the period, as a lock needs"]
        if advice := self._best_advice(self._excerpts.runs(), to_beat=0):
            return [advice, *self._levels.findings()]
        widest = self._adviser.frequency(self._adviser.widest_cfo, 3)
        is_whole = self._excerpts.opening_len == self._length
        where = "" if is_whole else " in the first and the loudest part"
        tried = f"swapping I and Q and searching carrier offsets to ±{widest} found nothing{where}"
        if not {"swapped", "other_design"} & self._search.diagnoses.keys():
            tried += f"; check the design, the rates and {argument('format')}"
        return [*self._levels.findings(), tried]

    def _best_advice(self, runs: list[list[Chunk]], to_beat: float) -> str | None:
        """Try other settings on `runs`, and describe those that explain the samples best."""
        best = None
        for changes in self._trials():
            found = max(self._try(changes, runs), key=lambda one: one.score, default=None)
            if found and found.score > to_beat:
                best, to_beat = self._adviser.explain(changes, found), _CLEARLY_BETTER * found.score
                self._advised = changes if best else None
                if found.score > _HIGH_SCORE and not found.ambiguous:
                    break
        return best

    def _trials(self) -> Iterator[Changes]:
        """Yield changes to the settings, the simple ones first."""
        search, widest = self._search, self._adviser.widest_cfo
        swapped: Changes = {"swap_iq": not search.swap_iq}
        if search.slot_period is not None or search.indices is not None:
            yield {}
        if listed(search.recording.preamble or search.sought) != search.preambles:
            yield {"preamble": None, "design_rate": None}
        yield swapped
        if search.shift:
            yield {"shift": -search.shift}
            yield swapped | {"shift": -search.shift}
        if search.ratio != 1:
            yield {"design_rate": search.samp_rate}
        others = sorted(set(range(search.recording.channels)) - {search.searched_channels[0]})
        yield from ({"channels": [channel]} for channel in others[:_MAX_OTHER_CHANNELS])
        for changes in {}, swapped:
            centre = self._likely_centre(changes.get("swap_iq", search.swap_iq))
            if abs(centre - search.shift) > widest:
                yield changes | {"shift": centre, "max_cfo": min(self._adviser.spacing, widest)}
            if widest > search.searched_cfo:
                yield changes | {"max_cfo": widest}

    def _likely_centre(self, swap_iq: bool) -> float:
        search = self._search
        samples = self._excerpts.loudest()[1][search.searched_channels[0]]
        if samples.size < self._burst_len:
            return search.shift
        samples = samples.conj() if swap_iq else samples
        return (search.samp_rate or 1) * tuning.likely_centre(samples, search.sought, search.ratio)

    def _try(self, changes: Changes, runs: list[list[Chunk]]) -> list[Detection]:
        search = self._search
        settings: Changes = {
            "recording": dataclasses.replace(search.recording, samp_rate=search.samp_rate or 1.0),
            "channels": search.searched_channels[:1],
            "indices": search.indices if self._first_found else None,
        }
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                trial = dataclasses.replace(search, **_PLAIN | settings | changes)
            except ValueError:  # such as a shift that leaves the band
                return []
            each = (trial._run_on(self._in_pieces(run)) for run in runs)
            return [one for found in each for one in itertools.islice(found, _TRIAL_DETECTIONS)]

    def _in_pieces(self, run: list[Chunk]) -> Iterator[Chunk]:
        """Cut the chunks short, since a detector resolves all of one before it reports."""
        step = max(self._burst_len, _PIECE_LEN)
        for position, samples in run:
            for at in range(0, samples.shape[1], step):
                yield position + at, samples[:, at : at + step]
