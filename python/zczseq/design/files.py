# SPDX-License-Identifier: GPL-3.0-or-later
"""Design files: a preamble as JSON that holds the sequences' values, not a recipe for them."""

import dataclasses
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._files import PathLike, replacing
from .._lists import Preambles, listed
from ..custom import custom_preamble
from ..interlace import Interlace
from ..sets import SequenceSet
from ..tone_set import ToneSet
from ..waveform import Preamble
from .json_text import format_json, read_json

_FORMAT = "gr-zczseq design"
# A design is saved as the lowest version that holds it, which earlier releases may read.
# Version 2 adds `rolloff`. Version 3 holds any tones and values in place of the paper's set,
# or else a list of designs, each of its own version.
_INTERLACE_KEYS = ("subband_size", "subbands", "offsets")
_LAYOUT_KEYS = ("fft_len", "cp_len", "repeats", "first_bin", "samp_rate", "free_bins")
_CUSTOM_KEYS = ("fft_len", "cp_len", "repeats", "samp_rate", "rolloff", "zone")
_KEYS = {
    1: (*_INTERLACE_KEYS, *_LAYOUT_KEYS, "short", "long"),
    2: (*_INTERLACE_KEYS, *_LAYOUT_KEYS, "short", "long", "rolloff"),
    3: (*_CUSTOM_KEYS, "bins", "values"),
}
_LIST_KEY = "designs"
_VERSION = max(_KEYS)


def to_dict(preamble: Preambles) -> dict[str, Any]:
    """Return the JSON object of a design file, made of plain lists and numbers."""
    if not isinstance(preamble, Preamble):
        return {"format": _FORMAT, "version": 3, _LIST_KEY: list(map(to_dict, listed(preamble)))}
    free_bins = [list(edges) for edges in preamble.free_bins]
    if isinstance(preamble.sequence_set, ToneSet):
        half = preamble.fft_len // 2
        return {
            "format": _FORMAT,
            "version": 3,
            **{key: getattr(preamble, key) for key in _CUSTOM_KEYS},
            **({"free_bins": free_bins} if free_bins else {}),
            "bins": ((preamble.bins + half) % preamble.fft_len - half).tolist(),
            "values": _to_pairs(preamble.sequence_set.values),
        }
    return {
        "format": _FORMAT,
        "version": 2 if preamble.rolloff else 1,
        "subband_size": preamble.interlace.subband_size,
        "subbands": preamble.interlace.subbands,
        "offsets": list(preamble.interlace.offsets),
        **{key: getattr(preamble, key) for key in _LAYOUT_KEYS},
        **({"rolloff": preamble.rolloff} if preamble.rolloff else {}),
        "free_bins": free_bins,
        "short": _to_pairs(preamble.sequence_set.short),
        "long": _to_pairs(preamble.sequence_set.long),
    }


def from_dict(design: Mapping[str, Any]) -> Preamble | list[Preamble]:
    """Return the preamble, or the list of them, that the JSON object of a design file describes."""
    _check_keys(design)
    return _from_list(design[_LIST_KEY]) if _is_list(design) else _from_checked(design)


def _from_list(designs: Any) -> list[Preamble]:
    if not isinstance(designs, list) or not designs:
        raise ValueError(f"{_LIST_KEY} must be a list of one or more designs")
    preambles = []
    for place, design in enumerate(designs):
        try:
            _check_keys(design)
            if _is_list(design):
                raise ValueError("a list cannot hold another list")
            preambles.append(_from_checked(design))
        except ValueError as error:
            raise ValueError(f"{_LIST_KEY}[{place}]: {error}") from None
    return preambles


def _is_list(design: Mapping[str, Any]) -> bool:
    return design["version"] == 3 and _LIST_KEY in design


def _from_checked(design: Mapping[str, Any]) -> Preamble:
    if design["version"] == 3:
        options = {key: design[key] for key in _CUSTOM_KEYS}
        preamble = custom_preamble(
            design["bins"], _from_pairs("values", design["values"]), **options
        )
        return dataclasses.replace(preamble, free_bins=design.get("free_bins", ()))
    interlace = Interlace(*(design[key] for key in _INTERLACE_KEYS))
    long, short = _from_pairs("long", design["long"]), _from_pairs("short", design["short"])
    layout = {key: design[key] for key in _LAYOUT_KEYS}
    layout["rolloff"] = design["rolloff"] if design["version"] > 1 else 0
    return Preamble(SequenceSet(interlace, long, short), **layout)


def save(preamble: Preambles, path: PathLike, *, overwrite: bool = True) -> None:
    """Write a preamble, or a list of them, as one design file. It appears whole or not at all."""
    text = format_json(to_dict(preamble)) + "\n"
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(text.encode())


def load(path: PathLike) -> Preamble | list[Preamble]:
    """Read a design file. The preamble, or the list, equals the one that was saved, bit for bit."""
    try:
        return from_dict(read_json(Path(path)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _check_keys(design: Mapping[str, Any]) -> None:
    if not isinstance(design, Mapping) or "format" not in design:
        raise ValueError(f'not a design: it lacks "format": "{_FORMAT}"')
    if design["format"] != _FORMAT:
        raise ValueError(f"not a design: its format is {design['format']!r:.60}, not {_FORMAT!r}")
    version = _checks.integer("version", design.get("version"), low=1)
    if version > _VERSION:
        raise ValueError(
            f"the design has format version {version}, which is newer than this gr-zczseq "
            f"reads (version {_VERSION}); update gr-zczseq"
        )
    required = ("format", "version", *([_LIST_KEY] if _is_list(design) else _KEYS[version]))
    optional = ("comment", "free_bins") if "bins" in required else ("comment",)
    if missing := [key for key in required if key not in design]:
        raise ValueError(f"the design lacks {', '.join(map(repr, missing))}")
    # Filling in the constructors' defaults would change the samples unasked.
    if nulls := [key for key in required if design[key] is None and key != "samp_rate"]:
        raise ValueError(f"the design has null for {', '.join(map(repr, nulls))}; give a value")
    for key in design:
        if key not in (*required, *optional):
            fault = 'needs "version": 2,' if (key, version) == ("rolloff", 1) else "is unknown"
            warnings.warn(f"the design's key {key!r} {fault} and has no effect", stacklevel=3)


def _to_pairs(values: NDArray[np.complex128]) -> Any:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _from_pairs(name: str, pairs: Any) -> NDArray[np.complex128]:
    try:
        array = np.array(pairs)
    except ValueError:  # rows of unequal length
        array = np.empty(0)
    if array.dtype.kind not in "if" or array.shape[-1:] != (2,):
        raise ValueError(
            f"{name} must be a table of [real, imaginary] pairs, such as [1.0, 0.0], "
            "in rows of equal length"
        )
    # A view keeps every bit, where real + 1j * imaginary would lose the sign of a zero.
    return array.astype(np.float64).view(np.complex128)[..., 0]
