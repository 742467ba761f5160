# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV files with I and Q as a stereo pair.

The header is parsed here because neither `wave` nor SciPy streams what SDR programs write: floats,
RF64, and the placeholder sizes that a pipe or a crash leaves.
"""

import struct
import warnings
from collections.abc import Generator

import numpy as np

from ..._naming import argument
from ..datatypes import Datatype, Packed24, check_agrees, real_valued
from ..lengths import whole_samples
from ..recording import Capture, Recording
from ..sources import Source, decoded_source
from .riff import DAMAGED, MAX_SIZE, RiffReader

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMAT = struct.Struct("<HHIIHH")  # tag, channels, rate, bytes a second, bytes a frame, bits
_COMPONENTS = {
    (_PCM, 1): "u1",
    (_PCM, 2): "<i2",
    (_PCM, 4): "<i4",
    (_FLOAT, 4): "<f4",
    (_FLOAT, 8): "<f8",
}
_TYPES = {key: Datatype(np.dtype(code)) for key, code in _COMPONENTS.items()} | {
    (_PCM, 3): Packed24()
}
_AUXI = struct.Struct("<HH28xI")  # the start's year and month; the centre frequency
_HEADER_REST = 36  # the bytes of our header that RIFF's size counts


def is_wav(head: bytes) -> bool:
    """Whether a file that starts with `head` is a WAV file."""
    return head[:4] in (b"RIFF", b"RF64", b"BW64", b"RIFX") and head[8:12] == b"WAVE"


def open_wav(name: str, source: Source, given: Datatype | None) -> Recording:
    """Read the header. `given` is the type that the user asked for, if any."""
    if source.head.startswith(b"RIFX"):
        raise ValueError("the WAV file is big-endian (RIFX); convert it to a usual one with sox")

    def warn(fault: str) -> None:
        warnings.warn(f"{name}: {fault}", stacklevel=2)

    with source.open() as stream:
        reader = RiffReader(stream, source.size, warn)
        datatype, channels, rate = _layout(reader.header, given)
        if source.size is None:
            samples, first_byte, size = decoded_source(reader.blocks, None), 0, None
        else:
            samples, first_byte, size = _in_file(source, reader)
    frame_bytes = channels * datatype.sample_bytes
    length = None if size is None else whole_samples(name, size, frame_bytes)
    captures = (Capture(first_byte=first_byte, frequency=_frequency(reader.header)),)
    return Recording(name, datatype, length, channels, rate or None, captures, _source=samples)


def header(datatype: Datatype, length: int, samp_rate: float | None) -> bytes:
    """Return the header for `length` samples of one channel."""
    tags = [tag for (tag, _), known in _TYPES.items() if known == datatype]
    if not tags:
        raise ValueError(
            f"WAV cannot hold {datatype.name}; use {argument('format', 'cf32')}, ci16 or cu8"
        )
    frame_bytes = datatype.sample_bytes
    size = length * frame_bytes
    if samp_rate is None or samp_rate % 1 or samp_rate * frame_bytes > MAX_SIZE:
        raise ValueError(
            f"WAV needs a sample rate in whole hertz, under 4 GB/s; give {argument('samp_rate')}"
        )
    if size + _HEADER_REST > MAX_SIZE:
        raise ValueError("WAV cannot hold more than 4 GB; write SigMF or a raw file")
    rate = int(samp_rate)
    layout = _FORMAT.pack(tags[0], 2, rate, rate * frame_bytes, frame_bytes, 4 * frame_bytes)
    return struct.pack(
        "<4sI8sI16s4sI", b"RIFF", size + _HEADER_REST, b"WAVEfmt ", 16, layout, b"data", size
    )


def _layout(chunks: dict[bytes, bytes], given: Datatype | None) -> tuple[Datatype, int, float]:
    """Return the type, the complex channels and the rate."""
    try:
        tag, tracks, rate, _, frame_bytes, _ = _FORMAT.unpack_from(chunks[b"fmt "])
        if tag == _EXTENSIBLE:
            (tag,) = struct.unpack_from("<H", chunks[b"fmt "], 24)
        datatype = _TYPES.get((tag, frame_bytes // tracks))
    except (struct.error, KeyError, ZeroDivisionError):
        raise ValueError(DAMAGED) from None
    if datatype is None:
        raise ValueError(f"the WAV file is compressed (format {tag}); save it as PCM or float")
    check_agrees(datatype, given)
    if tracks % 2 and not (tracks == 1 and given):
        raise real_valued(f"WAV with {tracks} channel, not stereo", datatype)
    return datatype, max(tracks // 2, 1), float(rate)


def _in_file(source: Source, reader: RiffReader) -> tuple[Source, int, int]:
    """Return where the samples come from, their first byte there, and their bytes in all."""
    first_byte, sizes = reader.position, reader.data_sizes()
    first, others = next(sizes), sum(sizes)
    if not others:
        return source, first_byte, first

    def blocks() -> Generator[bytes, None, None]:
        with source.open() as stream:
            yield from RiffReader(stream, source.size, warn=lambda told_already: None).blocks()

    return decoded_source(blocks, first + others), 0, first + others


def _frequency(chunks: dict[bytes, bytes]) -> float | None:
    """Return the centre frequency that HDSDR, SDR#, SDRuno and SDRangel put in `auxi`."""
    if len(auxi := chunks.get(b"auxi", b"")) < _AUXI.size:
        return None
    year, month, frequency = _AUXI.unpack_from(auxi)
    # SDR Console writes XML there instead.
    return float(frequency) if frequency and year >= 1970 and 1 <= month <= 12 else None
