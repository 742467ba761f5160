# SPDX-License-Identifier: GPL-3.0-or-later
"""SDRangel's .sdriq files: a header of 32 bytes, and then integers."""

import struct
import warnings
import zlib

import numpy as np

from ..datatypes import Datatype, LowBits, check_agrees
from ..lengths import stored_length
from ..recording import Capture, Recording
from ..sources import Source

_HEADER = struct.Struct("<IQQI4xI")  # rate, frequency, Unix time, bits, and a CRC-32 of those
_TYPES = {16: Datatype(np.dtype("<i2")), 24: LowBits(np.dtype("<i4"), 24)}
_LEAST_MILLISECONDS = 10**11  # older versions count seconds, and newer ones milliseconds


def is_sdriq(head: bytes, extension: str) -> bool:
    """Whether a file that starts with `head` is SDRangel's, or is named so."""
    return extension == "sdriq" or _is_intact(head)


def open_sdriq(name: str, source: Source, given: Datatype | None) -> Recording:
    """Read the header. `given` is the type that the user asked for, if any."""
    rate, frequency, stamp, bits, _ = _HEADER.unpack_from(source.head.ljust(_HEADER.size, b"\0"))
    if len(source.head) < _HEADER.size or bits not in _TYPES:
        raise ValueError(
            "SDRangel's .sdriq header is damaged, missing, or of an early version; cut it off, "
            "and name the file after its type, such as .ci16"
        )
    if not _is_intact(source.head):
        message = "the .sdriq header fails its CRC, so its rate, frequency or type may be wrong"
        warnings.warn(f"{name}: {message}", stacklevel=2)
    datatype = _TYPES[bits]
    check_agrees(datatype, given)
    seconds, milliseconds = divmod(stamp, 1000) if stamp >= _LEAST_MILLISECONDS else (stamp, 0)
    time = (seconds, milliseconds / 1000) if stamp else None
    captures = (Capture(0, _HEADER.size, time, float(frequency)),)
    length = stored_length(name, source, _HEADER.size, datatype.sample_bytes)
    return Recording(name, datatype, length, 1, float(rate) or None, captures, _source=source)


def _is_intact(head: bytes) -> bool:
    checked, crc = head[: _HEADER.size - 4], head[_HEADER.size - 4 : _HEADER.size]
    return zlib.crc32(checked).to_bytes(4, "little") == crc
