# SPDX-License-Identifier: GPL-3.0-or-later
"""Detections as SigMF annotations."""

import bisect
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from ... import __version__, _checks, _files, design
from ...detection import Detection
from ...waveform import Preamble
from ..datatypes import Packed24
from ..formats import metadata
from ..formats.captures import first_index, time_fields
from ..formats.metadata import Json
from ..formats.sigmf_reader import is_archive
from ..recording import Recording, named_errors
from ..searching.search import Search
from ..tuning import subcarrier_frequencies

_START = "core:sample_start"
_DESIGN_ID, _INDEX, _CHANNEL = "zczseq:design_id", "zczseq:index", "zczseq:channel"
_PREAMBLE = "zczseq:preamble"
_MEASURED = ("start", "cfo", "snr_db", "score", "ambiguous", "truncated", "slot")


def design_id(preamble: Preamble) -> str:
    """Return a short hash that tells one design's bursts from another's."""
    fields = design.to_dict(preamble) | {"samp_rate": None, "free_bins": None}
    return hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()[:12]


class BurstNames:
    """What annotations call the bursts of these preambles. `place` is a position among them."""

    def __init__(self, preambles: Sequence[Preamble]) -> None:
        self.design_ids = [design_id(each) for each in preambles]
        self._is_list = len(preambles) > 1

    def label(self, place: int, index: int) -> str:
        """Return what a viewer shows on a burst."""
        return f"ZCZ {place}:{index}" if self._is_list else f"ZCZ {index}"

    def identity(self, place: int, index: int, channel: int = 0) -> Json:
        """Return the fields by which we know a burst's annotation again."""
        fields = {_DESIGN_ID: self.design_ids[place], _INDEX: index, _CHANNEL: channel}
        return fields | ({_PREAMBLE: place} if self._is_list else {})


class Annotator:
    """Adds bursts to a recording's meta file; a file of another format gets one beside it.

    It fails when made, before the search runs, if the annotations could not be written.
    """

    def __init__(self, search: Search) -> None:
        recording = search.recording
        self._search, self._recording = search, recording
        self._names = BurstNames(search.preambles)
        with named_errors(recording.name):
            self.path = recording.meta_path or _sidecar(recording)
        needed = (self.path.resolve().parent, *[self.path] * self.path.exists())
        if not all(os.access(path, os.W_OK) for path in needed):
            raise PermissionError(f"{self.path} cannot be written; annotate a copy")
        self._load()

    def write(self, detections: Iterable[Detection]) -> int:
        """Return how many annotations are new. A burst that has one only gets new figures."""
        document = self._load()
        origin, annotations = first_index(document), document["annotations"]
        ours = [known for known in annotations if known.get(_DESIGN_ID) in self._names.design_ids]
        count = len(annotations)
        for found in detections:
            new = self._describe(found, origin)
            if known := _same_burst(ours, new):
                known |= {key: value for key, value in new.items() if key.startswith("zczseq:")}
            else:
                annotations.append(new)
        annotations.sort(key=_start)
        extensions = document["global"].setdefault("core:extensions", [])
        if isinstance(extensions, list) and not any(_is_ours(item) for item in extensions):
            extensions.append(metadata.EXTENSION)
        with _files.replacing(self.path, overwrite=True) as scratch:
            scratch.write_bytes(metadata.to_bytes(document))
            if self.path.exists():
                shutil.copymode(self.path, scratch)
        return len(annotations) - count

    def _load(self) -> Json:
        if not self.path.exists():
            return _new_metadata(self._recording)
        with named_errors(str(self.path)):
            document = metadata.from_bytes(self.path.read_bytes())
            document["annotations"].sort(key=_start)
            dataset = document["global"].get("core:dataset")
            if not self._recording.meta_path and dataset != Path(self._recording.name).name:
                raise ValueError(f"it belongs to other samples; rename {self._recording.name}")
        return document

    def _describe(self, found: Detection, origin: int) -> Json:
        preamble = self._search.preambles[found.preamble]
        start = max(round(found.start), 0)
        end = round(found.start + preamble.burst_len / self._search.ratio)
        end = min(end, self._recording.length or end)
        measured = {f"zczseq:{key}": getattr(found, key, None) for key in _MEASURED}
        if self._search.samp_rate is None:
            del measured["zczseq:cfo"]
        return {
            _START: origin + start,
            "core:sample_count": max(end - start, 1),
            **self._band(found, preamble),
            "core:label": self._names.label(found.preamble, found.index),
            "core:generator": f"gr-zczseq {__version__}",
            **self._names.identity(found.preamble, found.index, self._search.searched_channels[0]),
            **metadata.without_none(measured),
        }

    def _band(self, found: Detection, preamble: Preamble) -> Json:
        search = self._search
        if search.samp_rate is None:
            return {}
        rate = search.samp_rate * float(search.ratio)
        offsets = search.shift + found.cfo + subcarrier_frequencies(preamble) * rate
        centre = self._recording.capture_at(found.start).frequency or 0
        frequencies = centre + (-offsets if search.swap_iq else offsets)
        margin = rate / preamble.fft_len / 2
        return {
            "core:freq_lower_edge": round(float(frequencies.min() - margin), 3),
            "core:freq_upper_edge": round(float(frequencies.max() + margin), 3),
        }


def _start(annotation: Json) -> int:
    return _checks.integer(f"an annotation's {_START}", annotation.get(_START), low=0)


def _is_ours(extension: object) -> bool:
    return isinstance(extension, dict) and extension.get("name") == metadata.EXTENSION["name"]


def _same_burst(ours: list[Json], new: Json) -> Json | None:
    # Other settings move a start a little, but never by a tenth of the burst.
    reach = new["core:sample_count"] / 10
    low = bisect.bisect_left(ours, new[_START] - reach, key=_start)
    high = bisect.bisect_right(ours, new[_START] + reach, key=_start)
    keys = _DESIGN_ID, _INDEX, _CHANNEL
    same = [old for old in ours[low:high] if all(old.get(key) == new[key] for key in keys)]
    return min(same, key=lambda old: abs(_start(old) - new[_START]), default=None)


def _sidecar(recording: Recording) -> Path:
    path = recording._source.path
    is_plain = Path(recording.name).is_file() and not is_archive(Path(recording.name))
    if path is None and not is_plain:
        raise ValueError("only a plain file can be annotated; save a pipe, or unpack an archive")
    if path is None or recording._planar or isinstance(recording.datatype, Packed24):
        raise ValueError("SigMF cannot describe this file's layout, so it cannot be annotated")
    return path.with_suffix(metadata.META_SUFFIX)


def _new_metadata(recording: Recording) -> Json:
    """Describe a file of another format as what SigMF calls a non-conforming dataset."""
    header = recording.captures[0].first_byte
    size = (recording.length or 0) * recording._frame_bytes
    info = metadata.new_global(recording.datatype, recording.samp_rate, recording.channels)
    info["core:dataset"] = Path(recording.name).name
    info["core:trailing_bytes"] = (recording._source.size or 0) - header - size
    captures = [
        metadata.without_none({_START: each.start, "core:frequency": each.frequency})
        | (time_fields(*each.time) if each.time else {})
        for each in recording.captures
    ]
    captures[0]["core:header_bytes"] = header
    return {"global": info, "captures": captures, "annotations": []}
