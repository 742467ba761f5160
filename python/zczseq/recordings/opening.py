# SPDX-License-Identifier: GPL-3.0-or-later
"""Telling a recording's format from its name and first bytes, and opening it."""

import dataclasses
import errno
import os
import warnings
from pathlib import Path

from .. import _checks
from .._files import PathLike
from .._naming import argument
from .datatypes import Datatype, datatype
from .formats import matlab, npy, raw, sdriq, sigmf_reader, text, uff, wav
from .formats.metadata import DATA_SUFFIX, META_SUFFIX
from .recording import MAX_CHANNELS, Recording, named_errors
from .sources import Source, file_source, standard_input

_CONTAINERS = ("wav", "npy", "sigmf", "mat", "sdriq", "uff", *text.KINDS)


def open_recording(
    path: PathLike,
    *,
    format: str | None = None,
    samp_rate: float | None = None,
    channels: int | None = None,
    variable: str | None = None,
) -> Recording:
    """Open SigMF, raw I/Q, WAV, .sdriq, .uff, .npy, MATLAB or text. The path "-" is standard input.

    `format` is the sample type, such as "ci16", where the extension does not give it. `samp_rate`
    outranks the file's own. `channels` is the number of interleaved channels in a raw or text
    file. `variable` names the samples in a MATLAB file that holds several arrays.
    """
    container = (
        format.lower() if isinstance(format, str) and format.lower() in _CONTAINERS else None
    )
    given = None if format is None or container else datatype(format)
    if samp_rate is not None:
        samp_rate = _checks.positive("samp_rate", samp_rate, "10e6")
    if channels is not None:
        channels = _checks.integer("channels", channels, 1, MAX_CHANNELS)
    is_piped = os.fspath(path) == "-"
    name = "standard input" if is_piped else os.fspath(path)
    with named_errors(name):
        recording = None if is_piped else _open_sigmf(name, Path(path), container, given, samp_rate)
        if recording is None:
            source = standard_input() if is_piped else file_source(Path(path))
            extension = "cf32" if is_piped else Path(path).suffix[1:].lower()
            recording = _open_other(name, source, container or extension, given, channels, variable)
        elif variable is not None:
            raise _not_matlab()
        _checks.integer("the number of channels", recording.channels, 1, MAX_CHANNELS)
        if channels not in (None, recording.channels):
            setting = argument("open_recording.channels")
            raise ValueError(f"it states {recording.channels} channels; leave out {setting}")
    if samp_rate is None:
        return recording
    if recording.samp_rate not in (None, samp_rate):
        warnings.warn(
            f"{name}: taking the rate as {samp_rate:.10g}, "
            f"not the file's {recording.samp_rate:.10g}",
            stacklevel=2,
        )
    return dataclasses.replace(recording, samp_rate=samp_rate)


def _not_matlab() -> ValueError:
    return ValueError(f"it is not a MATLAB file; leave out {argument('variable')}")


def _open_sigmf(
    name: str, path: Path, container: str | None, given: Datatype | None, rate: float | None
) -> Recording | None:
    if meta_path := sigmf_reader.find_meta(path):
        return sigmf_reader.open_pair(name, meta_path, given, rate)
    if sigmf_reader.is_archive(path) or container == "sigmf":
        return sigmf_reader.open_archive(name, path, given, rate)
    if not path.exists():
        for suffix in sigmf_reader.ARCHIVE_SUFFIXES:
            if (archive := path.with_name(path.name + suffix)).is_file():
                return sigmf_reader.open_archive(name, archive, given, rate)
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    if path.suffix.lower() == DATA_SUFFIX and given is None:
        raise ValueError(
            f"its {META_SUFFIX} file is missing; to read it as raw, give {argument('format')}"
        )
    return None


def _open_other(
    name: str,
    source: Source,
    kind: str,
    given: Datatype | None,
    channels: int | None,
    variable: str | None,
) -> Recording:
    """Open by the content, and only then by `kind`, so that no header is read as samples."""
    head = source.head
    if matlab.is_matlab(head, kind):
        return matlab.open_matlab(name, source, given, variable)
    if variable is not None:
        raise _not_matlab()
    if wav.is_wav(head):
        return wav.open_wav(name, source, given)
    if npy.is_npy(head):
        return npy.open_npy(name, source, given)
    if sdriq.is_sdriq(head, kind):
        return sdriq.open_sdriq(name, source, given)
    if uff.is_uff(head, kind):
        return uff.open_uff(name, source, given)
    raw.refuse_other_formats(head)
    if text.is_text(head) or (kind in text.KINDS and given is None):
        return text.open_text(name, source, given, channels)
    if kind in _CONTAINERS and given is None:
        raise raw.unknown_type(f"it has no {kind} header")
    return raw.open_raw(name, source, kind, given, channels or 1)
