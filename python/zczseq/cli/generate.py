"""`gr-zczseq generate`: write bursts as an IQ file."""

import argparse
import json

from .. import design, recordings
from ._arguments import add_design, add_force, add_json, number, whole_number
from ._progress import progress_bar
from ._sweeps import whole_sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    add = parser.add_argument
    add(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help="SigMF (.sigmf-meta, .sigmf or no extension), raw (.cf32, .ci16, .ci8, .cu8), .wav, "
        ".npy, or - for standard output",
    )
    add("--format", metavar="TYPE", help="the sample type (default: by the extension, else cf32)")
    add(
        "--index",
        type=whole_sweep,
        metavar="N,N,...",
        help="sequences to cycle through (default: all)",
    )
    add("--count", type=whole_number, metavar="N", help="bursts in all (default: one of each)")
    add(
        "--period",
        type=whole_number,
        metavar="SAMPLES",
        help="from one start to the next, at the design's rate (default: two bursts' length)",
    )
    add(
        "--offset",
        type=whole_number,
        default=0,
        metavar="SAMPLES",
        help="silence before the first burst, at the design's rate",
    )
    add("--rate", type=number, metavar="R", help="the file's sample rate (default: the design's)")
    add(
        "--design-rate",
        type=number,
        metavar="R",
        help="the rate at which the design is played (default: its own, else --rate)",
    )
    add(
        "--peak", type=number, default=0.7, metavar="A", help="the largest magnitude (default: 0.7)"
    )
    add("--snr", type=number, metavar="DB", help="add white noise (default: none)")
    add("--cfo", type=number, default=0.0, metavar="HZ", help="add a carrier offset")
    add("--seed", type=whole_number, default=0, metavar="N", help="of the noise (default: 0)")
    add_json(parser)
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    if args.json and args.output == "-":
        raise ValueError("--json and `-o -` both need standard output; name a file")
    train = recordings.BurstTrain(
        design.resolve(args.design),
        indices=args.index,
        count=args.count,
        period=args.period,
        offset=args.offset,
        peak=args.peak,
        snr_db=args.snr,
        cfo=args.cfo,
        samp_rate=args.rate,
        design_rate=args.design_rate,
        seed=args.seed,
    )
    with progress_bar(train.length, "S") as bar:
        recordings.write_bursts(
            train, args.output, format=args.format, overwrite=args.force, progress=bar.update
        )
    if args.json:
        for start, index in train.bursts():
            print(json.dumps({"index": index, "start": start}))
    elif args.output != "-":
        rate = f" at {train.samp_rate:.10g} S/s" if train.samp_rate else ""
        bursts = "1 burst" if train.count == 1 else f"{train.count:,} bursts"
        print(f"{args.output}: {bursts} in {train.length:,} samples{rate}")
    return 0
