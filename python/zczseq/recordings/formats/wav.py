"""WAV files with I and Q as a stereo pair.

The header is parsed here because neither `wave` nor SciPy streams what SDR programs write: floats,
RF64, and the placeholder sizes that a pipe or a crash leaves.
"""

import struct

import numpy as np

from ..datatypes import Datatype, Packed24, check_agrees, real_valued
from ..recording import Capture, Recording, stated_length, whole_samples
from ..sources import Source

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
_MAX_SIZE = 2**32 - 1
_LEAST_PLACEHOLDER = 2**31 - 2**16  # programs write sizes near 2^31 or 2^32 for "not known"
_HEADER_REST = 36  # the bytes of our header that RIFF's size counts


def is_wav(head: bytes) -> bool:
    """Whether a file that starts with `head` is a WAV file."""
    return head[:4] in (b"RIFF", b"RF64", b"BW64", b"RIFX") and head[8:12] == b"WAVE"


def open_wav(name: str, source: Source, given: Datatype | None) -> Recording:
    """Read the header. `given` is the type that the user asked for, if any."""
    if source.head.startswith(b"RIFX"):
        raise ValueError("the WAV file is big-endian (RIFX); convert it to a usual one with sox")
    try:
        chunks, first_byte, size = _chunks(source.head)
        tag, tracks, rate, _, frame_bytes, _ = _FORMAT.unpack_from(chunks[b"fmt "])
        if tag == _EXTENSIBLE:
            (tag,) = struct.unpack_from("<H", chunks[b"fmt "], 24)
        if b"ds64" in chunks:
            (size,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)
        datatype = _TYPES.get((tag, frame_bytes // tracks))
    except (struct.error, KeyError, ZeroDivisionError):
        raise ValueError("the WAV header is damaged or cut short") from None
    if datatype is None:
        raise ValueError(f"the WAV file is compressed (format {tag}); save it as PCM or float")
    check_agrees(datatype, given)
    if tracks % 2 and not (tracks == 1 and given):
        raise real_valued(f"WAV with {tracks} channel, not stereo", datatype)
    channels = max(tracks // 2, 1)
    frame_bytes = channels * datatype.sample_bytes
    if source.size is None:
        # A program that writes to a pipe cannot go back to fill in the size.
        length = size // frame_bytes if 0 < size < _LEAST_PLACEHOLDER else None
    else:
        stored = source.size - first_byte
        unknown = size in (0, _MAX_SIZE) or (stored > _MAX_SIZE and b"ds64" not in chunks)
        length = (
            whole_samples(name, stored, frame_bytes)
            if unknown
            else stated_length(name, size, stored, frame_bytes)
        )
    captures = (Capture(first_byte=first_byte),)
    return Recording(
        name, datatype, length, channels, float(rate) or None, captures, _source=source
    )


def header(datatype: Datatype, length: int, samp_rate: float | None) -> bytes:
    """Return the header for `length` samples of one channel."""
    tags = [tag for (tag, _), known in _TYPES.items() if known == datatype]
    if not tags:
        raise ValueError(f"WAV cannot hold {datatype.name}; use --format cf32, ci16 or cu8")
    frame_bytes = datatype.sample_bytes
    size = length * frame_bytes
    if samp_rate is None or samp_rate % 1 or samp_rate * frame_bytes > _MAX_SIZE:
        raise ValueError("WAV needs a sample rate in whole hertz, under 4 GB/s; give --rate")
    if size + _HEADER_REST > _MAX_SIZE:
        raise ValueError("WAV cannot hold more than 4 GB; write SigMF or a raw file")
    rate = int(samp_rate)
    layout = _FORMAT.pack(tags[0], 2, rate, rate * frame_bytes, frame_bytes, 4 * frame_bytes)
    return struct.pack(
        "<4sI8sI16s4sI", b"RIFF", size + _HEADER_REST, b"WAVEfmt ", 16, layout, b"data", size
    )


def _chunks(head: bytes) -> tuple[dict[bytes, bytes], int, int]:
    """Return the chunks before the samples, the samples' first byte, and their stated size."""
    chunks: dict[bytes, bytes] = {}
    position = 12
    while True:
        kind, size = struct.unpack_from("<4sI", head, position)
        position += 8
        if kind == b"data":
            return chunks, position, size
        chunks[kind] = head[position : position + size]
        position += size + size % 2
