# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq generate`: write bursts as an IQ file."""

import argparse
import json
import os
import sys
from pathlib import Path

from .. import recordings
from ..recordings.tuning import settled_rates
from ..waveform import Preamble
from .options._arguments import add_design, add_force, add_json, number, read_design, whole_number
from .options._spans import period, span
from .options._sweeps import whole_sweep
from .printing._progress import progress_bar
from .running._endings import unwinding_when_killed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add = parser.add_argument
    kinds = "SigMF (.sigmf-meta, .sigmf, none), .cf32, .ci16, .ci8, .cu8, .wav, .npy, - for a pipe"
    add("-o", "--output", required=True, metavar="FILE", help=kinds)
    for flag, kind, metavar, text in (
        ("--format", str, "TYPE", "the sample type (default: by the extension, else cf32)"),
        ("--index", whole_sweep, "N,N,...", "sequences to cycle through (default: all)"),
        ("--count", whole_number, "N", "bursts in all (default: one of each)"),
        ("--period", period, "PERIOD", "the design's samples, or such as 1ms (default: 2 bursts)"),
        ("--offset", span, "SAMPLES", "silence before the first burst, likewise (default: 0)"),
        ("--rate", number, "R", "the file's sample rate (default: the design's)"),
        ("--design-rate", number, "R", "the rate to play it at (default: its own, else --rate)"),
        ("--snr", number, "DB", "add white noise (default: none)"),
    ):
        add(flag, type=kind, metavar=metavar, help=text)
    add("--cfo", type=number, default=0.0, metavar="HZ", help="add a carrier offset")
    add("--peak", type=number, default=0.7, metavar="A", help="largest magnitude (default: 0.7)")
    add("--seed", type=whole_number, default=0, metavar="N", help="of the noise (default: 0)")
    add_json(parser)
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    is_piped = _is_standard_output(args.output)
    if args.json and is_piped:
        raise ValueError("--json and `-o -` both need standard output; name a file")
    preamble = read_design(args.design)
    _, design_rate = settled_rates(preamble, args.rate, args.design_rate)
    train = recordings.BurstTrain(
        preamble,
        indices=args.index,
        count=args.count,
        period=round(args.period.samples(design_rate)) if args.period else None,
        offset=round(args.offset.samples(design_rate)) if args.offset else 0,
        peak=args.peak,
        snr_db=args.snr,
        cfo=args.cfo,
        samp_rate=args.rate,
        design_rate=args.design_rate,
        seed=args.seed,
    )
    with unwinding_when_killed(), progress_bar(train.length, "S") as bar:
        recordings.write_bursts(
            train, args.output, format=args.format, overwrite=args.force, progress=bar.update
        )
    if args.json:
        for start, sent in train.bursts():
            place, index = train.sequences[sent]
            which = {} if isinstance(preamble, Preamble) else {"preamble": place}
            print(json.dumps({"index": index, **which, "start": start}))
    elif not is_piped:
        rate = f" at {train.samp_rate:.10g} S/s" if train.samp_rate else ""
        bursts = "1 burst" if train.count == 1 else f"{train.count:,} bursts"
        print(f"{args.output}: {bursts} in {train.length:,} samples{rate}")
    return 0


def _is_standard_output(path: str) -> bool:
    try:
        return path == "-" or os.path.samestat(Path(path).stat(), os.fstat(sys.stdout.fileno()))
    except OSError:  # there is no such file yet
        return False
