"""Telling a recording's format from its name and first bytes, and opening it."""

import dataclasses
import errno
import os
import re
import warnings
from pathlib import Path

from .. import _checks
from .._files import PathLike
from .datatypes import Datatype, datatype, find_datatype
from .formats import npy, sigmf_reader, wav
from .formats.metadata import DATA_SUFFIX, META_SUFFIX
from .recording import MAX_CHANNELS, Recording, named_errors, whole_samples
from .sources import Source, file_source, standard_input

_CONTAINERS = ("wav", "npy", "sigmf")

# Files that would pass for raw samples, and give nonsense: how each starts, and what to say.
_NOT_RAW = {
    rb"PK\x03\x04.{26}[^\0]*\.npy": "the file is a .npz; save the samples alone, with numpy.save",
    rb'\s*\{\s*"collection"\s*:': "the file is a SigMF collection; name one of its recordings",
    rb"\x1f\x8b\x08|\xfd7zXZ\0|\x28\xb5\x2f\xfd|BZh\d1AY|PK\x03\x04": (
        "the file is compressed; unpack it, or pipe it in through zcat or the like"
    ),
    rb"\x09\x07\x02\x00.{0,160}rx_rate": (
        "the file has the inline headers of GNU Radio's File Meta Sink; "
        "copy it through a File Meta Source into a File Sink"
    ),
    rb".{257}ustar[\0 ]": "the file is a tar archive; unpack it, or save it as NAME.sigmf",
    rb"MATLAB \d|\x89HDF\r\n": "the file is MATLAB's or HDF5; save the samples as .npy or .cf32",
    rb"(?=[^\n]*\n)[\t\n\r -|]{64,}\Z": "the file is text; save the samples as .npy or .cf32",
}


def open_recording(
    path: PathLike,
    *,
    format: str | None = None,
    samp_rate: float | None = None,
    channels: int | None = None,
) -> Recording:
    """Open SigMF, raw I/Q, WAV or .npy. The path "-" is standard input.

    `format` is the sample type, such as "ci16", where the extension does not give it. `samp_rate`
    outranks the file's own. `channels` is the number of interleaved channels in a raw file.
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
            recording = _open_other(name, source, container or extension, given, channels or 1)
        _checks.integer("the number of channels", recording.channels, 1, MAX_CHANNELS)
        if channels not in (None, recording.channels):
            raise ValueError(f"it states {recording.channels} channels; leave out --num-channels")
    if samp_rate is None:
        return recording
    if recording.samp_rate not in (None, samp_rate):
        warnings.warn(
            f"{name}: taking the rate as {samp_rate:.10g}, "
            f"not the file's {recording.samp_rate:.10g}",
            stacklevel=2,
        )
    return dataclasses.replace(recording, samp_rate=samp_rate)


def _open_sigmf(
    name: str, path: Path, container: str | None, given: Datatype | None, rate: float | None
) -> Recording | None:
    if meta_path := sigmf_reader.find_meta(path):
        return sigmf_reader.open_pair(name, meta_path, given, rate)
    if path.name.lower().endswith(sigmf_reader.ARCHIVE_SUFFIXES) or container == "sigmf":
        return sigmf_reader.open_archive(name, path, given, rate)
    if not path.exists():
        for suffix in sigmf_reader.ARCHIVE_SUFFIXES:
            if (archive := path.with_name(path.name + suffix)).is_file():
                return sigmf_reader.open_archive(name, archive, given, rate)
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)
    if path.suffix.lower() == DATA_SUFFIX and given is None:
        raise ValueError(f"its {META_SUFFIX} file is missing; to read it as raw, give --format")
    return None


def _open_other(
    name: str, source: Source, extension: str, given: Datatype | None, channels: int
) -> Recording:
    if wav.is_wav(source.head):
        return wav.open_wav(name, source, given)
    if npy.is_npy(source.head):
        return npy.open_npy(name, source, given)
    for start, message in _NOT_RAW.items():
        if re.match(start, source.head[:4096], re.DOTALL):
            raise ValueError(message)
    sample_type = given or find_datatype(extension)
    if sample_type is None:
        if extension in _CONTAINERS:
            cause = f"it has no {extension} header"
        else:
            cause = f"the extension .{extension} is unknown" if extension else "it has no extension"
        raise ValueError(
            f"{cause}, so the sample type is not known; "
            "use --format cf32 (GNU Radio), ci16 (USRP), ci8 (HackRF) or cu8 (RTL-SDR)"
        )
    frame_bytes = channels * sample_type.sample_bytes
    length = None if source.size is None else whole_samples(name, source.size, frame_bytes)
    return Recording(name, sample_type, length, channels, _source=source)
