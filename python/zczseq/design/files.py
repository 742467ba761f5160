"""Design files: a preamble as JSON that holds the sequences' values, not a recipe for them."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _checks
from .._files import PathLike, replacing
from ..custom import custom_preamble
from ..interlace import Interlace
from ..sets import SequenceSet
from ..tone_set import ToneSet
from ..waveform import Preamble

_FORMAT = "gr-zczseq design"
# A design is saved as the lowest version that holds it, which earlier releases may read.
# Version 2 adds `rolloff`. Version 3 holds any tones and values in place of the paper's set.
_INTERLACE_KEYS = ("subband_size", "subbands", "offsets")
_LAYOUT_KEYS = ("fft_len", "cp_len", "repeats", "first_bin", "samp_rate", "free_bins")
_CUSTOM_KEYS = ("fft_len", "cp_len", "repeats", "samp_rate", "rolloff", "zone")
_KEYS = {
    1: (*_INTERLACE_KEYS, *_LAYOUT_KEYS, "short", "long"),
    2: (*_INTERLACE_KEYS, *_LAYOUT_KEYS, "short", "long", "rolloff"),
    3: (*_CUSTOM_KEYS, "bins", "values"),
}
_VERSION = max(_KEYS)

_PEEK_BYTES = 4096


def to_dict(preamble: Preamble) -> dict[str, Any]:
    """Return the JSON object of a design file, made of plain lists and numbers."""
    _checks.instance("preamble", preamble, Preamble, "preset('ds57')")
    if isinstance(preamble.sequence_set, ToneSet):
        return {
            "format": _FORMAT,
            "version": 3,
            **{key: getattr(preamble, key) for key in _CUSTOM_KEYS},
            "bins": preamble.bins.tolist(),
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
        "free_bins": [list(edges) for edges in preamble.free_bins],
        "short": _to_pairs(preamble.sequence_set.short),
        "long": _to_pairs(preamble.sequence_set.long),
    }


def from_dict(design: Mapping[str, Any]) -> Preamble:
    """Return the preamble that the JSON object of a design file describes."""
    _check_keys(design)
    if design["version"] == 3:
        values = _from_pairs("values", design["values"])
        return custom_preamble(design["bins"], values, **{key: design[key] for key in _CUSTOM_KEYS})
    interlace = Interlace(*(design[key] for key in _INTERLACE_KEYS))
    long, short = _from_pairs("long", design["long"]), _from_pairs("short", design["short"])
    layout = {key: design[key] for key in _LAYOUT_KEYS}
    layout["rolloff"] = design["rolloff"] if design["version"] > 1 else 0
    return Preamble(SequenceSet(interlace, long, short), **layout)


def save(preamble: Preamble, path: PathLike, *, overwrite: bool = True) -> None:
    """Write a design file. It appears whole or not at all."""
    lines = (f"  {json.dumps(key)}: {_layout(value)}" for key, value in to_dict(preamble).items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    with replacing(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(text.encode())


def load(path: PathLike) -> Preamble:
    """Read a design file. The preamble equals the one that was saved, bit for bit."""
    try:
        return from_dict(_read_json(Path(path)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _layout(value: Any) -> str:
    """Write a table with one row a line, so that the file can be read and compared."""
    if isinstance(value, list) and value and isinstance(value[0], list):
        return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in value) + "\n  ]"
    return json.dumps(value)


def _read_json(path: Path) -> Any:
    with path.open("rb") as file:
        # Look before reading on: a recording named by mistake may hold gigabytes.
        head = file.read(_PEEK_BYTES)
        encoding = json.detect_encoding(head)
        opening = head.decode(encoding, errors="replace").lstrip()
        if not opening:
            raise ValueError("the file is empty; make one with `gr-zczseq design`")
        if not opening.startswith("{"):
            raise ValueError("not a design file, which is JSON text and starts with {")
        # Only a comment can hold other characters than ASCII, so their encoding does not matter.
        text = (head + file.read()).decode(encoding, errors="replace")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"the JSON is damaged at line {error.lineno}, column {error.colno}: {_cause(error)}"
        ) from None
    except RecursionError:
        raise ValueError("the JSON is damaged: its lists nest too deeply") from None


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if before.endswith(",") and after.startswith(("}", "]")):
        return "the comma before it has nothing after it"
    return error.msg if "}" in error.doc else "it is cut short"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key {key!r} stands twice; keep one")
        found[key] = value
    return found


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
    required = ("format", "version", *_KEYS[version])
    if missing := [key for key in required if key not in design]:
        raise ValueError(f"the design lacks {', '.join(map(repr, missing))}")
    # Filling in the constructors' defaults would change the samples unasked.
    if nulls := [key for key in required if design[key] is None and key != "samp_rate"]:
        raise ValueError(f"the design has null for {', '.join(map(repr, nulls))}; give a value")
    for key in design:
        if key not in (*required, "comment"):
            fault = 'needs "version": 2,' if key == "rolloff" else "is unknown"
            warnings.warn(f"the design's key {key!r} {fault} and has no effect", stacklevel=3)


def _to_pairs(values: NDArray[np.complex128]) -> Any:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _from_pairs(name: str, pairs: Any) -> NDArray[np.complex128]:
    try:
        array = np.array(pairs)
    except ValueError:  # rows of unequal length
        array = np.empty(0)
    if array.dtype.kind not in "if" or array.shape[-1:] != (2,):
        raise ValueError(f"{name} must be a table of [real, imaginary] pairs, such as [1.0, 0.0]")
    # A view keeps every bit, where real + 1j * imaginary would lose the sign of a zero.
    return array.astype(np.float64).view(np.complex128)[..., 0]
