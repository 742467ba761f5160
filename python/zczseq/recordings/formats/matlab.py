# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's .mat files. Version 7.3 is HDF5 and is streamed; SciPy loads the older ones whole."""

import contextlib
import re
import struct
import warnings
import zlib
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ... import _checks
from ..._naming import argument
from ..datatypes import Datatype, real_valued
from ..lengths import whole_samples
from ..recording import MAX_CHANNELS, Capture, Recording
from ..sources import Source, decoded_source
from .numbers import DECODED, as_bytes

_MAX_LOADED_VALUES = 2**24
_BLOCK_VALUES = 2**18
_NUMERIC = re.compile(r"double|single|u?int\d+")
# Names in lower case and without underscores.
_RATES = ("fs", "samprate", "samplerate", "samplingrate")
_FREQUENCIES = ("fc", "centerfrequency", "centrefrequency", "centerfreq")
_PARTS = (("i", "q"), ("re", "im"), ("real", "imag"))

Arrays = dict[str, Any]  # of NumPy or h5py, by name


def is_matlab(head: bytes, extension: str) -> bool:
    """Whether a file that starts with `head` is MATLAB's. Version 4 has no mark but its name."""
    if re.match(rb"MATLAB \d|Octave.{0,40}MAT", head) and head[126:128] in (b"IM", b"MI"):
        return True
    return extension == "mat" and bool(re.match(rb"(?s).\0\0\0.{8}[\0\1]\0\0\0.\0\0\0[A-z]", head))


def open_matlab(
    name: str, source: Source, given: Datatype | None, variable: str | None
) -> Recording:
    """Open `variable`, or else the one array that can be the samples."""
    if (path := source.path) is None:
        raise ValueError("a MATLAB file cannot be read from a pipe; name the file")
    is_hdf5 = source.head.startswith(b"MATLAB 7.3")
    loaded = {} if is_hdf5 else _load(path, variable)

    def opened() -> contextlib.AbstractContextManager[Arrays]:
        return _datasets(path) if is_hdf5 else contextlib.nullcontext(loaded)

    with opened() as arrays:
        names = _choose(arrays, variable)
        if variable is None:
            _warn_of_other_parts(name, arrays, names)
        rate, frequency = _scalar(arrays, _RATES), _scalar(arrays, _FREQUENCIES)
        shape, is_complex = arrays[names[0]].shape, len(names) == 2 or _is_complex(arrays[names[0]])
        size = int(arrays[names[0]].size)
    width = size // max(shape)
    if sum(side > 1 for side in shape) > 2 or width > MAX_CHANNELS:
        raise ValueError(f"{names[0]} has too many dimensions or channels; save samples × channels")
    if not is_complex and width > 2:
        raise ValueError(f"{names[0]} is real-valued; save complex(I, Q) instead")
    if not is_complex and given is None:
        raise real_valued(f"the array {names[0]}", DECODED)

    def blocks() -> Generator[bytes, None, None]:
        step = _BLOCK_VALUES // width
        with opened() as arrays:
            for start in range(0, max(shape), step):
                parts = [part for each in names for part in _parts(arrays[each], start, step)]
                yield as_bytes(np.stack(parts, axis=-1).astype(np.float64), given)

    channels, size = (width, 8 * size) if is_complex else (1, 4 * size)
    return Recording(
        name,
        DECODED,
        whole_samples(name, size, channels * DECODED.sample_bytes),
        channels,
        rate or None,
        (Capture(frequency=frequency),),
        _source=decoded_source(blocks, size),
    )


def _load(path: Path, variable: str | None) -> Arrays:
    import scipy.io

    with _named_damage(scipy.io.matlab.MatReadError, ValueError), path.open("rb") as file:
        sizes = {
            key: int(np.prod(shape, dtype=np.int64))
            for key, shape, kind in scipy.io.whosmat(file)
            if _NUMERIC.fullmatch(kind)
        }
    if variable in sizes:
        sizes = {key: size for key, size in sizes.items() if key == variable or size == 1}
    if (total := sum(size for size in sizes.values() if size > 1)) > _MAX_LOADED_VALUES:
        raise ValueError(
            f"it holds {total:,} values, and the limit for this MATLAB version is "
            f"{_MAX_LOADED_VALUES:,}; save it with -v7.3, which has none, or if it holds several "
            f"arrays name one with {argument('variable')}"
        )
    with _named_damage(scipy.io.matlab.MatReadError, ValueError), path.open("rb") as file:
        arrays = scipy.io.loadmat(file, variable_names=list(sizes))
    return {key: arrays[key] for key in sizes}


@contextlib.contextmanager
def _datasets(path: Path) -> Iterator[Arrays]:
    import h5py

    with _named_damage(RuntimeError), h5py.File(path, "r") as root:
        yield {
            key: each
            for key, each in root.items()
            if isinstance(each, h5py.Dataset)
            and _NUMERIC.fullmatch(np.asarray(each.attrs.get("MATLAB_class", ""), str).item())
            and not each.attrs.get("MATLAB_empty")
        }


@contextlib.contextmanager
def _named_damage(*others: type[Exception]) -> Iterator[None]:
    kinds: tuple[type[Exception], ...] = (OSError, IndexError, TypeError, struct.error, zlib.error)
    try:
        yield
    except kinds + others as error:
        raise ValueError(f"the MATLAB file is damaged or cut short: {error}") from None


def _choose(arrays: Arrays, variable: str | None) -> list[str]:
    """Return the name of the samples, or those of I and Q."""
    names = [key for key, each in arrays.items() if each.size > 1]
    if not names:
        raise ValueError(
            "it holds no numeric array; save the samples as a variable of their own, "
            "outside any struct, cell or object"
        )
    if variable is not None:
        if variable not in names:
            raise ValueError(f"it holds no numeric array {variable!r}, only {', '.join(names)}")
        return [variable]
    complex_names = [key for key in names if _is_complex(arrays[key])]
    # A complex array that is far smaller than a real one may be a filter, and not the samples.
    largest = max((arrays[key].size for key in complex_names), default=0)
    larger_names = [key for key in names if arrays[key].size > 2 * largest]
    if pair := _named_parts(larger_names):
        if arrays[pair[0]].shape != arrays[pair[1]].shape:
            raise ValueError(f"{pair[0]} and {pair[1]} differ in size")
        return pair
    if len(likely := larger_names + complex_names) > 1:
        raise ValueError(
            f"it holds the arrays {', '.join(likely)}; name the samples, "
            f"as with {argument('variable', likely[0])}"
        )
    return likely


def _warn_of_other_parts(name: str, arrays: Arrays, chosen: list[str]) -> None:
    others = [key for key, each in arrays.items() if each.size > 1 and key not in chosen]
    if pair := _named_parts(others):
        warnings.warn(
            f"{name}: reading {' and '.join(chosen)}, not {' and '.join(pair)}; "
            "for those, save them as one complex array",
            stacklevel=2,
        )


def _named_parts(names: list[str]) -> list[str]:
    """Return the names of I and Q, if two arrays are called so."""
    by_lower_case = {key.lower(): key for key in names}
    for parts in _PARTS:
        pair = [by_lower_case[part] for part in parts if part in by_lower_case]
        if len(pair) == 2:
            return pair
    return []


def _is_complex(array: Any) -> bool:
    return bool(array.dtype.kind == "c" or array.dtype.names == ("real", "imag"))


def _parts(array: Any, start: int, count: int) -> list[Any]:
    """Return the real part, and any imaginary one, of `count` places along the longest side."""
    axis = int(np.argmax(array.shape))
    # HDF5 holds MATLAB's axes in reverse, which matters only for a square.
    if not isinstance(array, np.ndarray) and array.shape[-1] == array.shape[axis]:
        axis = array.ndim - 1
    block = np.moveaxis(array[(*[slice(None)] * axis, slice(start, start + count))], axis, 0)
    if block.dtype.names:
        return [block["real"], block["imag"]]
    return [block.real, block.imag] if _is_complex(block) else [block]


def _scalar(arrays: Arrays, names: tuple[str, ...]) -> float | None:
    for key, each in arrays.items():
        if key.lower().replace("_", "") in names and each.size == 1 and not _is_complex(each):
            return _checks.real(key, np.asarray(each).item(), low=0)
    return None
