# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq export`: write sequences or matched-filter taps for MATLAB or an FPGA."""

import argparse
import json

from .. import recordings
from ..recordings.writing.export import CONTENTS
from .options._arguments import add_design, add_force, add_json, read_design, whole_number
from .options._sweeps import whole_sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add = parser.add_argument
    kinds = ".mat, .csv, .txt, or for an FPGA .mem or .hex ($readmemh) or .coe"
    add("-o", "--output", required=True, metavar="FILE", help=kinds)
    add(
        "--content",
        choices=CONTENTS,
        default="waveform",
        help="each burst (default), its matched filter's taps, or its values on the FFT bins",
    )
    add("--index", type=whole_sweep, metavar="N,N,...", help="only these sequences (default: all)")
    add(
        "--bits",
        type=whole_number,
        metavar="N",
        help="fixed point: the bits of I and of Q (default: 16 for an FPGA, else floats)",
    )
    add_json(parser)
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    export = recordings.export_sequences(
        read_design(args.design),
        args.output,
        content=args.content,
        indices=args.index,
        bits=args.bits,
        overwrite=args.force,
    )
    count, length = export.values.shape
    if args.json:
        row = {"sequences": count, "length": length, "bits": export.bits, "scale": export.scale}
        print(json.dumps(row))
    else:
        fixed = f", in {export.bits} bits, scaled by {export.scale:.10g}" if export.bits else ""
        print(f"{args.output}: {args.content}, {count} × {length:,} values{fixed}")
    return 0
