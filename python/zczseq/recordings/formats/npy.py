# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files: one row of complex samples, or a table whose shorter side is the channels."""

import io
import math
import tokenize

import numpy as np
from numpy.lib import format as npy_format

from ..._naming import argument
from ..datatypes import Datatype, check_agrees, real_valued
from ..lengths import stated_length
from ..recording import Capture, Recording
from ..sources import Source


def is_npy(head: bytes) -> bool:
    """Whether a file that starts with `head` is a .npy file."""
    return head.startswith(npy_format.MAGIC_PREFIX)


def open_npy(name: str, source: Source, given: Datatype | None) -> Recording:
    """Read the header. `given` is the type that the user asked for, if any."""
    shape, dtype, first_byte = _read_header(source.head)
    size = math.prod(shape) * dtype.itemsize
    if dtype.kind == "c" and dtype.itemsize <= 16:
        datatype = Datatype(np.dtype(f"{dtype.str[0]}f{dtype.itemsize // 2}"))
    elif dtype.str[1:] in ("f4", "f8", "i1", "i2", "i4", "u1", "u2", "u4"):
        datatype = Datatype(dtype)
        if len(shape) > 1 and shape[-1] != 2:
            raise ValueError(f"the array is real-valued ({dtype}); save I + 1j * Q instead")
        if given is None:
            raise real_valued(dtype.name, datatype)
        shape = shape[:-1]
    else:
        raise ValueError(f"the array holds {dtype}; save it as complex64 or complex128")
    check_agrees(datatype, given)
    if len(shape) > 2:
        raise ValueError(f"the array has {len(shape)} dimensions; save channels × samples")
    channels = max(min(shape), 1) if len(shape) == 2 else 1
    planar = len(shape) == 2 and shape[0] < shape[1]
    stored = None if source.size is None else source.size - first_byte
    if planar and (stored is None or stored < size):
        raise ValueError(
            "an array of channels × samples must be a whole file, not a part or a pipe"
        )
    length = stated_length(name, size, stored, channels * datatype.sample_bytes)
    captures = (Capture(first_byte=first_byte),)
    return Recording(
        name, datatype, length, channels, None, captures, _source=source, _planar=planar
    )


def header(datatype: Datatype, length: int) -> bytes:
    """Return the header for `length` samples of one channel."""
    if datatype.is_integer:
        raise ValueError(
            f"NumPy has no type for {datatype.name}; use {argument('format', 'cf32')} or cf64"
        )
    descr = f"{datatype.component.str[0]}c{datatype.sample_bytes}"
    buffer = io.BytesIO()
    fields = {"descr": descr, "fortran_order": False, "shape": (length,)}
    npy_format.write_array_header_1_0(buffer, fields)  # type: ignore[no-untyped-call, unused-ignore]
    return buffer.getvalue()


def _read_header(head: bytes) -> tuple[list[int], np.dtype[np.generic], int]:
    """Return the shape, slowest axis first and without axes of 1, the type and the first byte."""
    stream = io.BytesIO(head)
    try:
        major, _ = npy_format.read_magic(stream)  # type: ignore[no-untyped-call, unused-ignore]
        read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
        shape, fortran_order, dtype = read(stream)  # type: ignore[no-untyped-call, unused-ignore]
    except (ValueError, SyntaxError, tokenize.TokenError):
        raise ValueError("the .npy header is damaged or cut short") from None
    sides = [side for side in shape if side != 1]
    return sides[::-1] if fortran_order else sides, dtype, stream.tell()
