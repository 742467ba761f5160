# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of `design` that need no search: a cell's preambles, any tones, or a list."""

import argparse
import dataclasses
from typing import Any

from ... import design
from ..._lists import Preambles
from ...custom import custom_preamble, prach_preamble
from ...waveform import Preamble
from ._arguments import whole_number
from ._spans import span
from ._sweeps import whole_sweep
from ._tones import read_tones

_LAYOUT = ("samp_rate", "fft_len", "cp_len", "repeats", "rolloff")
# Each kind's own flag, with those that it needs and the others that it takes.
KINDS = {
    "prach_roots": (("ncs", "fft_len", "cp_len"), ("length", "users", *_LAYOUT)),
    "tones": (("fft_len",), ("zone", *_LAYOUT)),
    "join": ((), ()),
}
FLAGS = (*KINDS, "ncs", "length", "zone")


def add_flags(parser: argparse.ArgumentParser) -> None:
    """Add a group of flags for each kind."""
    add = parser.add_argument_group("or a cell's random access preambles").add_argument
    add(
        "--prach-roots",
        type=whole_sweep,
        metavar="U,U,...",
        help="the physical Zadoff-Chu roots, in order; for --users preambles (default: 64)",
    )
    add("--ncs", type=whole_number, metavar="CHIPS", help="from one cyclic shift to the next")
    add("--length", type=whole_number, metavar="L", help="of the sequences (default: 839)")
    add = parser.add_argument_group("or any tones and values").add_argument
    add("--tones", metavar="FILE", help="text or CSV, one tone a line: BIN, REAL, IMAG")
    add(
        "--zone",
        type=span,
        metavar="SAMPLES",
        help="a slot's delay window, in samples or as a time (default: the prefix)",
    )
    add = parser.add_argument_group("or a list").add_argument
    add("--join", metavar="DESIGN,DESIGN,...", help="save these presets or files as one list")


def make(kind: str, given: dict[str, Any]) -> Preambles:
    """Return what the `given` flags of this kind describe."""
    options = dict(given)
    source = options.pop(kind)
    if kind == "join":
        return design.resolve_list(source)
    return _prach(source, options) if kind == "prach_roots" else _tones(source, options)


def _prach(roots: list[int], options: dict[str, Any]) -> Preamble:
    rolloff = options.pop("rolloff", 0)
    if "users" in options:
        options["count"] = options.pop("users")
    try:
        return dataclasses.replace(prach_preamble(roots, **options), rolloff=rolloff)
    except ValueError as error:
        raise ValueError(str(error).replace("count", "--users")) from None


def _tones(path: str, options: dict[str, Any]) -> Preamble:
    if "zone" in options:
        options["zone"] = options["zone"].samples(options.get("samp_rate"))
    return custom_preamble(*read_tones(path), **options)
