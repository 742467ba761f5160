# SPDX-License-Identifier: GPL-3.0-or-later
"""What `detect` and `sound` share: naming a recording, and going through it."""

import argparse
from pathlib import Path
from typing import Any

from ... import design, recordings
from ._arguments import number, read_design, whole_number
from ._sweeps import whole_sweep


def add_recording(parser: argparse.ArgumentParser, *, usage: str, channels: str) -> None:
    """Add DESIGN, FILE and how to read it. `channels` tells those that are taken by default."""
    parser.usage = f"%(prog)s [DESIGN] FILE {usage}"
    add = parser.add_argument
    add("design", metavar="DESIGN", help="a preset or a design file (default: the recording's own)")
    # With nargs="?", argparse would allow no option between the two.
    kinds = "SigMF, raw I/Q, WAV, .sdriq, .uff, .npy, .mat, text, or - for a pipe"
    add("file", metavar="FILE", help=kinds).required = False
    add = parser.add_argument_group("the recording").add_argument
    for flag, kind, metavar, text in (
        ("--format", str, "TYPE", "cf32, ci16, ci8, cu8, short, float, … (default: by the name)"),
        ("--rate", number, "R", "the sample rate (default: the file's, else the design's)"),
        ("--design-rate", number, "R", "the rate the design was played at (default: its own)"),
        ("--shift", number, "HZ", "how far above the recording's centre the signal lies"),
        ("--channel", whole_sweep, "N", f"one, or a list to combine (default: {channels})"),
        ("--num-channels", whole_number, "N", "interleaved channels in a raw or text file"),
        ("--variable", str, "NAME", "the samples in a MATLAB file that holds several arrays"),
    ):
        add(flag, type=kind, metavar=metavar, help=text)
    add("--swap-iq", action="store_true", help="exchange I and Q")


def search_options(
    args: argparse.Namespace, command: str, path: str | None = None
) -> dict[str, Any]:
    """Open the recording, or another like it at `path`, and return these options of a `Search`."""
    name, own = (None, args.design) if args.file is None else (args.design, args.file)
    # A recording may well be named after its preset, but hardly after another.
    is_preset = own != name and set(own.split(",")) <= set(design.preset_names())
    if Path(own).suffix == ".json" or is_preset:
        raise ValueError(f"name the recording after the design, as in `{command} {own} FILE`")
    return {
        "preamble": None if name is None else read_design(name),
        "recording": recordings.open_recording(
            path or own,
            format=args.format,
            samp_rate=args.rate,
            channels=args.num_channels,
            variable=args.variable,
        ),
        "design_rate": args.design_rate,
        "shift": args.shift or 0.0,
        "swap_iq": args.swap_iq,
        "channels": args.channel,
    }


def file_rate(options: dict[str, Any]) -> float | None:
    """Return the rate that a search with these options takes its file to have."""
    return recordings.Search(**options).samp_rate
