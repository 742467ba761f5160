# SPDX-License-Identifier: GPL-3.0-or-later
"""The report that `design` and `inspect` give: its flags, and its table, JSON and picture."""

import argparse
import dataclasses
import json
import math
import os
import warnings
from typing import Any

from ... import _checks
from ..._lists import Preambles, first_number, listed
from ...analysis.measured import zadoff_chu_roots
from ...analysis.report import (
    BACK_OFF_DB,
    DENSITY_LIMIT,
    Analysis,
    analyze,
)
from ...tone_set import ToneSet
from ...waveform import Preamble
from ..options._arguments import add_json, number
from ._report_table import report_table

_LAYOUT = (
    *("size", "fft_len", "cp_len", "repeats", "burst_len", "first_bin", "free_bins"),
    *("rolloff", "guard_len", "zone"),
)


def add_report_options(parser: argparse.ArgumentParser) -> None:
    """Add the report's settings, --plot and --json."""
    parser.add_argument(
        "--back-off",
        type=number,
        default=BACK_OFF_DB,
        metavar="DB",
        help=f"of the amplifier behind which the depths are also given (default: {BACK_OFF_DB:g})",
    )
    parser.add_argument(
        "--density-limit",
        type=number,
        default=DENSITY_LIMIT,
        metavar="DBM",
        help=f"in any 1 MHz, for the allowed power (default: {DENSITY_LIMIT:g})",
    )
    parser.add_argument(
        "--channel-width",
        type=number,
        metavar="HZ",
        help="also give the occupied band as a share of this nominal width, as in 20M",
    )
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the spectrum, envelope, correlations and delay-Doppler map (.png, .pdf, .svg)",
    )
    add_json(parser)


def check_report(args: argparse.Namespace, design_file: str) -> None:
    """Fail before any long work if the report could not be made."""
    _checks.real("--back-off", args.back_off, 0, 60)
    if args.channel_width is not None:
        _checks.positive("--channel-width", args.channel_width, "20M")
    if args.plot is not None:
        from ...plots.saving import check_picture  # Matplotlib is slow to import

        check_picture(args.plot, overwrite=args.force)
        names = [design_file, *design_file.split(",")]
        if os.path.realpath(args.plot) in map(os.path.realpath, names):
            raise ValueError(f"--plot would replace the design {design_file}; name another file")


def report(preamble: Preambles, name: str, args: argparse.Namespace) -> list[Analysis]:
    """Print each preamble's figures and warnings, draw if that was asked for, and return them."""
    preambles = listed(preamble)
    settings = {
        "samp_rate": args.samp_rate,
        "back_off_db": args.back_off,
        "density_limit": args.density_limit,
    }
    analyses = [analyze(each, channel_width=args.channel_width, **settings) for each in preambles]
    for place, (each, analysis) in enumerate(zip(preambles, analyses, strict=True)):
        heading, keys, about = [("design", name)], {}, ""
        if len(preambles) > 1:
            first = first_number(preambles, place)
            keys, about = {"preamble": place, "first_index": first}, f"preamble {place}: "
            sent = f"a sender's index {first}" + f" to {first + each.size - 1}" * (each.size > 1)
            heading.append(("preamble", f"{place} of 0 to {len(preambles) - 1}; {sent}"))
        if args.json:
            print(_as_json(each, analysis, keys))
        else:
            print("\n" * bool(place) + report_table(each, analysis, heading))
        for warning in analysis.warnings:
            warnings.warn(about + warning, stacklevel=1)
    if args.plot is not None:
        from ...plots.preamble import plot_preamble
        from ...plots.saving import save_picture

        figure = plot_preamble(preamble, title=name, **settings)
        save_picture(figure, args.plot, overwrite=args.force)
    return analyses


def _as_json(preamble: Preamble, analysis: Analysis, keys: dict[str, int]) -> str:
    fields = {
        **keys,
        **_construction(preamble),
        **{key: getattr(preamble, key) for key in _LAYOUT},
        **dataclasses.asdict(analysis),
    }
    # JSON has no infinity, so a leakage of nothing becomes null.
    return json.dumps({key: None if value == -math.inf else value for key, value in fields.items()})


def _construction(preamble: Preamble) -> dict[str, Any]:
    tones = preamble.sequence_set
    if not isinstance(tones, ToneSet):
        return dataclasses.asdict(tones.interlace)
    roots = [
        {"sequences": sequences, "delays": [preamble.fft_len * delay for delay in delays]}
        for sequences, delays, _ in tones.roots
    ]
    return {
        "length": tones.length,
        "tones": preamble.bins.size,
        "roots": roots,
        "zadoff_chu_roots": zadoff_chu_roots(tones),
    }
