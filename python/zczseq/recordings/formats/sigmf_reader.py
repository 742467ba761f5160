# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: a pair of files, or an archive.

The `sigmf` library gives the file names and sample types, validates the metadata, and hashes the
data. `Recording` streams the samples: the library's reader unpacks a compressed archive into
memory, fails on a truncated last sample, and rewrites `core:version` in what it loads.
"""

import dataclasses
import warnings
from pathlib import Path, PurePosixPath

import jsonschema
import sigmf
import sigmf.hashing

from ... import _checks, design
from ..._naming import argument
from ..datatypes import Datatype, datatype, find_datatype
from ..lengths import whole_samples
from ..recording import MAX_CHANNELS, Capture, Recording
from ..sources import Source, archive_members, file_source
from . import metadata
from .captures import read_captures
from .metadata import DATA_SUFFIX, META_SUFFIX, Json

ARCHIVE_SUFFIXES = tuple(sorted(sigmf.SIGMF_ARCHIVE_EXTS))

_COUNTS = (
    "num_channels",
    "offset",
    "trailing_bytes",
    "sample_start",
    "header_bytes",
    "global_index",
)
_MAX_HASHED_BYTES = 2**28  # beyond this the checksum would take longer than a user expects


def find_meta(path: Path) -> Path | None:
    """Return the meta file of the recording named by either of its files or by its base name."""
    if path.is_file() and path.suffix.lower() not in (META_SUFFIX, DATA_SUFFIX):
        return None
    return _in_any_case(path if path.suffix.lower() == META_SUFFIX else metadata.pair_of(path)[0])


def is_archive(path: Path) -> bool:
    """Whether the name is that of a SigMF archive."""
    return path.name.lower().endswith(ARCHIVE_SUFFIXES)


def open_pair(name: str, meta_path: Path, given: Datatype | None, rate: float | None) -> Recording:
    """Open a meta file and its data file. `given` and `rate` outrank the metadata."""
    document = metadata.from_bytes(meta_path.read_bytes())
    data_path = meta_path.parent / _data_name(document, meta_path.name)
    found = _in_any_case(data_path)
    if found is None:
        raise _no_samples(document, f"the data file {data_path} is missing")
    recording = _open(name, document, file_source(found), given, rate)
    return dataclasses.replace(recording, meta_path=meta_path)


def open_archive(name: str, path: Path, given: Datatype | None, rate: float | None) -> Recording:
    """Open the one recording in an archive. `given` and `rate` outrank the metadata."""
    members = {PurePosixPath(key): source for key, source in archive_members(path).items()}
    # macOS adds a ._ file of its own for each one that it packs.
    metas = [m for m in members if m.suffix == META_SUFFIX and not m.name.startswith("._")]
    if len(metas) != 1:
        advice = "; unpack it and name one" if metas else ""
        raise ValueError(f"the archive holds {len(metas)} {META_SUFFIX} files{advice}")
    with members[metas[0]].open() as stream:
        document = metadata.from_bytes(stream.read(-1))
    data_path = metas[0].parent / _data_name(document, metas[0].name)
    source = members.get(data_path) or members.get(metas[0].with_suffix(DATA_SUFFIX))
    if source is None:
        raise _no_samples(document, f"the archive lacks the data file {data_path}")
    return _open(name, document, source, given, rate)


def _open(
    name: str, document: Json, source: Source, given: Datatype | None, rate: float | None
) -> Recording:
    info = document["global"]
    _check_extensions(info)
    _check_unquoted(document)
    sample_type, channels = _layout(info, given)
    try:
        stated_rate = _positive(info, "core:sample_rate")
    except ValueError as error:
        if rate is None:
            raise ValueError(f"{error}; correct it, or give {argument('samp_rate')}") from None
        stated_rate = None
    frame_bytes = channels * sample_type.sample_bytes
    captures = read_captures(document, frame_bytes, stated_rate or rate)
    length = None
    if source.size is not None:
        trailing = _checks.integer("core:trailing_bytes", info.get("core:trailing_bytes", 0), low=0)
        captures, length = _stored(name, captures, max(source.size - trailing, 0), frame_bytes)
    _warn_if_invalid(name, document)
    _warn_if_altered(name, info.get("core:sha512"), source)
    recording = Recording(
        name,
        sample_type,
        length,
        channels,
        stated_rate,
        tuple(captures),
        as_antennas=info.get(metadata.ANTENNAS_KEY) is True,
        _source=source,
    )
    return _with_design(recording, info)


def _check_extensions(info: Json) -> None:
    """Refuse a recording that cannot be read without an extension that we do not know."""
    extensions = info.get("core:extensions")
    for each in extensions if isinstance(extensions, list) else ():
        if not isinstance(each, dict) or each.get("optional") not in (False, "false"):
            continue
        name, version = each.get("name"), str(each.get("version"))
        ours = name == metadata.EXTENSION["name"]
        if not (ours and version.lstrip("v").partition(".")[0] == metadata.EXTENSION_MAJOR):
            raise ValueError(
                f"the recording needs the SigMF extension {name!r} {version}, which gr-zczseq does "
                'not support; if the samples can be read without it, set its "optional" to true'
            )


def _check_unquoted(document: Json) -> None:
    for fields in document["global"], *document["captures"]:
        for key in _COUNTS:
            if isinstance(value := fields.get(f"core:{key}"), str) and value.isdigit():
                raise ValueError(f'core:{key} is the text "{value}"; write numbers without quotes')


def _stored(
    name: str, captures: list[Capture], size: int, frame_bytes: int
) -> tuple[list[Capture], int]:
    """Return the captures that begin within `size` bytes, and the samples in all."""
    if captures[-1].first_byte > size:
        warnings.warn(f"{name}: the data file ends before its last capture", stacklevel=2)
        captures = captures[:1] + [later for later in captures[1:] if later.first_byte <= size]
    rest = max(size - captures[-1].first_byte, 0)
    return captures, captures[-1].start + whole_samples(name, rest, frame_bytes)


def _layout(info: Json, given: Datatype | None) -> tuple[Datatype, int]:
    stated = info.get("core:datatype")
    channels = _checks.integer(
        "core:num_channels", info.get("core:num_channels", 1), 1, MAX_CHANNELS
    )
    if given is not None and str(stated).startswith("r") and channels > 1:
        if channels % 2:
            raise ValueError(f"its {channels} real-valued channels are no pairs of I and Q")
        return given, channels // 2
    if given is not None:
        return given, channels
    if stated is None:
        raise ValueError(f"the metadata lacks core:datatype; add it, or give {argument('format')}")
    try:
        return datatype(stated, find_datatype), channels
    except ValueError as error:
        raise ValueError(f"core:datatype: {error}") from None


def _positive(info: Json, key: str) -> float | None:
    return None if info.get(key) is None else _checks.positive(key, info[key], "1e6")


def _with_design(recording: Recording, info: Json) -> Recording:
    if metadata.DESIGN_KEY not in info:
        return recording
    try:
        return dataclasses.replace(
            recording,
            preamble=design.from_dict(info[metadata.DESIGN_KEY]),
            design_rate=_positive(info, metadata.DESIGN_RATE_KEY),
            max_cfo=_positive(info, metadata.MAX_CFO_KEY),
        )
    except ValueError as error:
        message = f"{recording.name}: the design in the metadata is ignored: {error}"
        warnings.warn(message, stacklevel=2)
        return recording


def _no_samples(document: Json, cause: str) -> ValueError:
    if document["global"].get("core:metadata_only") is True:
        cause = "the recording comes without samples (core:metadata_only)"
    return ValueError(cause)


def _data_name(document: Json, meta_name: str) -> str:
    name = document["global"].get("core:dataset") or metadata.pair_of(meta_name)[1].name
    if not isinstance(name, str) or PurePosixPath(name).name != name:
        raise ValueError(f"core:dataset must name a file beside the meta file; got {name!r}")
    return name


def _in_any_case(path: Path) -> Path | None:
    spellings = path, path.parent / (path.stem + path.suffix.upper())
    return next((spelling for spelling in spellings if spelling.exists()), None)


def _warn_if_invalid(name: str, document: Json) -> None:
    """What reading depends on was checked before; a flaw elsewhere should not lock the user out."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # undeclared extensions
            # Annotations can be countless, and play no part in reading.
            sigmf.validate.validate(document | {"annotations": []})
    except jsonschema.ValidationError as error:
        where = "".join(f"{key}: " for key in list(error.path)[-1:])
        warnings.warn(f"{name}: not valid SigMF: {where}{error.message[:200]}", stacklevel=2)


def _warn_if_altered(name: str, sha512: object, source: Source) -> None:
    if not isinstance(sha512, str) or source.size is None or source.size > _MAX_HASHED_BYTES:
        return
    with source.open() as stream:
        digest = sigmf.hashing.calculate_sha512(fileobj=stream)
    if digest != sha512.lower():
        warnings.warn(f"{name}: the data file does not match core:sha512", stacklevel=2)
