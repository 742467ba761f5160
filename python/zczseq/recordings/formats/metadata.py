# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata: file names, our extension's keys, and reading and writing the JSON."""

import json
from pathlib import Path
from typing import Any

import sigmf

from ... import _checks
from ..._files import PathLike
from ..datatypes import Datatype

META_SUFFIX: str = sigmf.SIGMF_METADATA_EXT
DATA_SUFFIX: str = sigmf.SIGMF_DATASET_EXT
ARCHIVE_SUFFIX: str = sigmf.SIGMF_ARCHIVE_EXT

EXTENSION_MAJOR = "1"  # docs/zczseq.sigmf-ext.md specifies the extension
EXTENSION = {"name": "zczseq", "version": f"{EXTENSION_MAJOR}.0.0", "optional": True}
DESIGN_KEY = "zczseq:design"  # global: the object of a design file
DESIGN_RATE_KEY = "zczseq:design_rate"  # global: the rate at which that design was played
MAX_CFO_KEY = "zczseq:max_cfo"  # global: the carrier offset up to which to search, in Hz
ANTENNAS_KEY = "zczseq:antennas"  # global: true if the channels are antennas of one receiver
TIME_KEY = "zczseq:time"  # capture: the device time as [whole seconds, fraction]

Json = dict[str, Any]


def pair_of(path: PathLike) -> tuple[Path, Path]:
    """Return the meta and data files of the recording named by either one, or by its base name."""
    path = Path(path)
    base = path.stem if path.suffix.lower() in (META_SUFFIX, DATA_SUFFIX) else path.name
    return path.parent / (base + META_SUFFIX), path.parent / (base + DATA_SUFFIX)


def from_bytes(contents: bytes) -> Json:
    """Return the metadata in a meta file, which has at least its three sections in good shape."""
    try:
        # Bytes of an unknown code page pass through to `to_bytes` unchanged.
        text = contents.decode(json.detect_encoding(contents), "surrogateescape")
        metadata = json.loads(text, object_pairs_hook=_unique_keys)
    except json.JSONDecodeError as error:
        raise ValueError(f"the metadata is not valid JSON: {_describe(error)}") from None
    except (UnicodeError, RecursionError) as error:
        raise ValueError(f"the metadata is not valid JSON: {error}") from None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise ValueError('the metadata is not SigMF: it lacks the "global" object')
    for section in "captures", "annotations":
        items = metadata.setdefault(section, [])
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise ValueError(f'"{section}" in the metadata must be a list of objects')
    return metadata


def to_bytes(metadata: Json) -> bytes:
    """Return the contents of a meta file."""
    text = json.dumps(metadata, indent=2, ensure_ascii=False) + "\n"
    try:
        return text.encode(errors="surrogateescape")
    except UnicodeEncodeError:  # half of a surrogate pair, which only an escape can hold
        return json.dumps(metadata, indent=2).encode() + b"\n"


def without_none(fields: Json) -> Json:
    """Return the fields that have a value; SigMF has no null."""
    return {key: value for key, value in fields.items() if value is not None}


def new_global(datatype: Datatype, samp_rate: float | None, channels: int) -> Json:
    """Return the start of the "global" object for a new meta file."""
    if samp_rate is not None:
        samp_rate = _checks.real("samp_rate", _checks.positive("samp_rate", samp_rate), 0, 1e12)
    fields = {
        "core:datatype": datatype.name,
        "core:version": sigmf.__specification__,
        "core:sample_rate": samp_rate,
        "core:num_channels": channels,
        "core:extensions": [EXTENSION],
    }
    return without_none(fields)


def _describe(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not rest:
        return "it is cut short" if before else "the file is empty"
    if before.endswith(",") and rest[0] in "]}":
        return f"remove the comma before the {rest[0]} in line {error.lineno}"
    return f"in line {error.lineno}, at {rest.splitlines()[0][:30]!r}: {error.msg}"


def _unique_keys(pairs: list[tuple[str, Any]]) -> Json:
    fields = dict(pairs)
    for key, value in pairs:
        if value is not fields[key] and value != fields[key]:
            raise ValueError(f"the metadata gives two values for {key!r}; keep one")
    return fields
