# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing a train of bursts in the format that a file's name asks for."""

import contextlib
import os
import shutil
import sys
import tarfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

from ... import _files
from ..._lists import listed
from ..._naming import argument
from ..datatypes import Datatype, datatype, find_datatype
from ..formats import npy, wav
from ..formats.metadata import ARCHIVE_SUFFIX, DATA_SUFFIX, META_SUFFIX, pair_of
from ..recording import Samples
from . import annotations
from .bursts import BurstTrain
from .sigmf_writer import SigmfWriter


def write_bursts(
    train: BurstTrain,
    path: _files.PathLike,
    *,
    format: str | None = None,
    overwrite: bool = False,
    progress: Callable[[int], object] = lambda samples: None,
) -> None:
    """Write SigMF, raw I/Q, WAV or .npy. The path "-" is standard output.

    A name without an extension is the base name of a SigMF pair. `format` is the sample type.
    """
    target = Path(path)
    suffix = target.suffix.lower()
    given = None if format is None else datatype(format)

    def chunks() -> Iterator[Samples]:
        for chunk in train.chunks():
            yield chunk
            progress(len(chunk))

    is_piped = os.fspath(path) == "-" or target.is_fifo() or target.is_char_device()
    is_sigmf = suffix in ("", ARCHIVE_SUFFIX, META_SUFFIX, DATA_SUFFIX) and not is_piped
    sample_type = (
        (given or datatype("cf32")) if is_sigmf or not suffix else _type_for(suffix, given)
    )
    if sample_type.is_integer and train.peak > 1:
        message = f"{sample_type.name} clips at 1, below the peak of {train.peak:g}"
        warnings.warn(f"{message}; lower {argument('peak')}", stacklevel=2)
    if not is_piped:
        _files.check_writable(target, overwrite=overwrite or (is_sigmf and not suffix))
        _check_room(target, train.length * sample_type.sample_bytes)
    if is_sigmf:
        with _sigmf_base(target, overwrite) as base:
            _write_sigmf(train, chunks(), base, sample_type)
        return
    header = _header(suffix, sample_type, train)
    with _stream(target, is_piped, overwrite) as stream:
        stream.write(header)
        for chunk in chunks():
            stream.write(sample_type.encode(chunk))


def _type_for(suffix: str, given: Datatype | None) -> Datatype:
    if suffix in (".wav", ".npy"):
        return given or datatype("ci16" if suffix == ".wav" else "cf32")
    named = find_datatype(suffix[1:])
    if named and given and named != given:
        raise ValueError(f"a {suffix} file would be read as {named.name}; name it .{given.name}")
    if not (sample_type := given or named):
        raise ValueError(
            f"the extension {suffix} is unknown; use .sigmf-meta, .sigmf, .cf32, .ci16, .ci8, "
            f".cu8, .wav or .npy, or give the type of raw samples with {argument('format')}"
        )
    return sample_type


def _check_room(target: Path, size: int) -> None:
    if size > (free := shutil.disk_usage(target.parent).free):
        raise OSError(f"{target} would take {size:,} bytes, and only {free:,} are free")


def _header(suffix: str, sample_type: Datatype, train: BurstTrain) -> bytes:
    if suffix == ".wav":
        return wav.header(sample_type, train.length, train.samp_rate)
    return npy.header(sample_type, train.length) if suffix == ".npy" else b""


@contextlib.contextmanager
def _stream(target: Path, is_piped: bool, overwrite: bool) -> Iterator[IO[bytes]]:
    if str(target) == "-":
        if sys.stdout.isatty():
            raise ValueError("samples would go to the terminal; pipe them on, or name a file")
        yield sys.stdout.buffer
    elif is_piped:
        with target.open("wb") as stream:
            yield stream
    else:
        with _files.growing(target, overwrite=overwrite) as (place,):
            try:
                with place.open("wb") as stream:
                    yield stream
            except OSError as error:
                kept = "; what was written stays" if place.exists() else ""
                raise OSError(f"{place}: {error.strerror}{kept}") from None


@contextlib.contextmanager
def _sigmf_base(target: Path, overwrite: bool) -> Iterator[Path]:
    """Yield where to write the pair. If `target` is an archive, pack the pair into it after.

    The `sigmf` library would copy the samples through the temporary folder, which may be memory.
    """
    if target.suffix.lower() != ARCHIVE_SUFFIX:
        with _files.growing(*pair_of(target), overwrite=overwrite) as (meta, _):
            yield meta
        return
    pair = _files.partial_names(target.with_suffix(META_SUFFIX), target.with_suffix(DATA_SUFFIX))
    with _files.growing(*pair, overwrite=False):
        yield pair[0]
        with (
            _files.replacing(target, overwrite=overwrite) as scratch,
            tarfile.open(scratch, "w") as tar,
        ):
            for part in pair:
                tar.add(part, f"{target.stem}/{target.stem}{part.suffix}")
    for part in pair:
        part.unlink()


def _write_sigmf(
    train: BurstTrain, chunks: Iterator[Samples], base: Path, sample_type: Datatype
) -> None:
    with SigmfWriter(
        base,
        samp_rate=train.samp_rate,
        preamble=train.preamble,
        design_rate=train.design_rate,
        format=sample_type.name,
        description=f"{train.count} generated ZCZ preambles",
        overwrite=True,
        growing=True,
    ) as writer:
        for chunk in chunks:
            writer.write(chunk)
        names = annotations.BurstNames(listed(train.preamble))
        for start, number in train.bursts():
            sequence, length = train.sequences[number], train._burst_len_of(number)
            writer.annotate(round(start), length, names.label(*sequence), names.identity(*sequence))
