# SPDX-License-Identifier: GPL-3.0-or-later
"""The ZCZ Preamble variable: its value in the editor, and its code in the script."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .. import design
from .._lists import Preambles, listed
from ..custom import custom_preamble, prach_preamble
from ..interlace import Interlace
from ..sets import SequenceSet
from ..waveform import Preamble
from ._editor import flowgraph_file
from ._paths import locate
from ._validation import require

_LAYOUT = ("fft_len", "cp_len", "repeats", "first_bin")
_TIMING = _LAYOUT[:3]
# The origins that are one call, each with the parameters that it takes.
_CALLS: dict[str, tuple[Callable[..., Preamble], tuple[str, ...]]] = {
    "tones": (custom_preamble, ("bins", "values", *_TIMING, "zone", "rolloff")),
    "prach": (prach_preamble, ("roots", "ncs", *_TIMING, "length", "count")),
}


def preamble(parameters: Mapping[str, Any]) -> Preambles | None:
    """Return a ZCZ Preamble's value in the editor, or None if `check_preamble` has a complaint."""
    try:
        return _preamble(parameters)
    except (ValueError, TypeError, OSError):
        return None


def preamble_code(code: Mapping[str, str]) -> str:
    """Return the script's expression for a ZCZ Preamble, from its parameters' `code`."""
    if code["origin"] == "preset":
        return f"zczseq.preset({code['preset']})"
    if code["origin"] == "file":
        folders = f"__file__, {flowgraph_file()!r}"
        return f"zczseq.load(zczseq.companion.locate({code['path']}, {folders}))"
    if code["origin"] in _CALLS:
        function, names = _CALLS[code["origin"]]
        return f"zczseq.{function.__name__}({', '.join(f'{k}=({code[k]})' for k in names)})"
    interlace = f"zczseq.Interlace({code['subband_size']}, {code['subbands']}, ({code['offsets']}))"
    sequences = (
        f"zczseq.SequenceSet({interlace}, {code['long_sequence']}, {code['short_sequences']})"
    )
    layout = ", ".join(code[name] for name in _LAYOUT)
    return f"zczseq.Preamble({sequences}, {layout}, rolloff={code['rolloff']})"


def sequence_count(preamble: Preambles) -> int:
    """Return how many sequences a preamble, or a list of them, has."""
    return sum(each.size for each in listed(preamble))


def check_preamble(parameters: Mapping[str, Any]) -> bool:
    """Show in words what is wrong with a ZCZ Preamble."""
    try:
        _preamble(parameters)
    except (ValueError, TypeError, OSError) as error:
        return require(False, str(error))
    return True


def _preamble(given: Mapping[str, Any]) -> Preambles:
    if given["origin"] == "preset":
        return design.preset(given["preset"])
    if given["origin"] == "file":
        if not given["path"]:
            raise ValueError("path is empty; choose a file from `gr-zczseq design`")
        path = locate(given["path"], flowgraph_file() or "unsaved", "")
        if not Path(path).is_file():
            raise ValueError(f"path does not exist: {path}")
        return design.load(path)
    if given["origin"] in _CALLS:
        function, names = _CALLS[given["origin"]]
        return function(**{name: given[name] for name in names})
    interlace = Interlace(given["subband_size"], given["subbands"], given["offsets"])
    sequences = SequenceSet(interlace, given["long_sequence"], given["short_sequences"])
    return Preamble(sequences, **{name: given[name] for name in (*_LAYOUT, "rolloff")})
