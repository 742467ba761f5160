"""`gr-zczseq simulate`: detection, false-alarm and accuracy curves."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path

from .. import _files, design, simulation
from ..plots.curves import plot_curves
from ..plots.saving import check_picture, save_picture
from ..simulation.batches import batch_counts
from ..simulation.channels import named_channels
from ._arguments import add_force, add_json, number, whole_number
from ._endings import despite_closed_output
from ._progress import progress_bar
from ._results import ResultPrinter
from ._sweeps import sweep, whole_sweep


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("designs", metavar="DESIGN", nargs="+", help="presets or design files")
    about = "A LIST is 1,2,5 or FIRST:LAST:STEP. Every combination is run."
    _add_swept(parser.add_argument_group("swept settings", about).add_argument)
    _add_fixed(parser.add_argument_group("fixed settings").add_argument)
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="save as CSV; if interrupted, run again to resume")
    add("--plot", metavar="FILE", help="save the curves as a picture")
    add("--checkpoint", metavar="FILE", help="keep finished work here, to resume or to extend")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=whole_number, metavar="N", help="processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://HOST:8786")
    add_json(parser)
    add_force(parser)


def _add_swept(add: Callable[..., object]) -> None:
    for flag, kind, default, text in (
        ("--snr", sweep, None, "in dB, over the whole band (default: where detection sets in)"),
        ("--cfo", sweep, [0.0], "carrier offsets in Hz (default: 0)"),
        ("--users", whole_sweep, [1], "sequences sent at once (default: 1)"),
        ("--channel", _words, [], "awgn, rayleigh, tdl (default: awgn; tdl with --delay-spread)"),
        ("--delay-spread", sweep, [], "RMS, in seconds, for tdl"),
        ("--false-alarm", sweep, None, "per sample (default: 1e-12), or per slot (default: 1e-3)"),
    ):
        add(flag, type=kind, default=default, metavar="LIST", help=text)


def _add_fixed(add: Callable[..., object]) -> None:
    add("--rate", type=number, metavar="R", help="the sample rate (default: each design's own)")
    add(
        "--max-cfo",
        type=number,
        metavar="HZ",
        help="to search (default: the largest --cfo; slots: 0)",
    )
    add("--slotted", action="store_true", help="use the slot detector")
    for flag, default, text in (
        ("--antennas", 1, "to combine (default: 1)"),
        ("--trials", 200, "for each point (default: 200)"),
        ("--noise", None, "samples (default: 1e7) or slots (2048) in which to count false alarms"),
        ("--seed", 0, "of the random numbers (default: 0)"),
    ):
        add(flag, type=whole_number, default=default, metavar="N", help=text)


def _words(text: str) -> list[str]:
    return [word.strip().lower() for word in text.split(",")]


def run(args: argparse.Namespace) -> int:
    campaign = _campaign(args)
    _check_outputs(args)
    saved = args.output or args.plot
    checkpoint = args.checkpoint or (saved and f"{saved}.checkpoint")
    try:
        results = _simulate(campaign, checkpoint, args)
    except (KeyboardInterrupt, OSError):
        if checkpoint and Path(checkpoint).is_file():
            print(f"gr-zczseq: the same command resumes from {checkpoint}", file=sys.stderr)
        raise
    picture = plot_curves(results) if args.plot else None
    if args.output:
        simulation.write_csv(results, args.output, overwrite=args.force)
    if picture:
        save_picture(picture, args.plot, overwrite=args.force)
    if checkpoint and not args.checkpoint:
        Path(checkpoint).unlink()
    return 0


def _campaign(args: argparse.Namespace) -> simulation.Campaign:
    return simulation.Campaign(
        {name: design.resolve(name) for name in args.designs},
        snr_db=args.snr,
        cfo=args.cfo,
        users=args.users,
        channels=named_channels(args.channel, args.delay_spread),
        false_alarm=args.false_alarm,
        max_cfo=args.max_cfo,
        slotted=args.slotted,
        antennas=args.antennas,
        samp_rate=args.rate,
        trials=args.trials,
        noise=args.noise,
        seed=args.seed,
    )


def _check_outputs(args: argparse.Namespace) -> None:
    paths = [Path(name).resolve() for name in (args.output, args.plot, args.checkpoint) if name]
    if len(set(paths)) < len(paths):
        raise ValueError("--output, --plot and --checkpoint must name different files")
    if args.output:
        _files.check_writable(args.output, overwrite=args.force)
    if args.plot:
        check_picture(args.plot, overwrite=args.force)


def _simulate(
    campaign: simulation.Campaign, checkpoint: str | None, args: argparse.Namespace
) -> list[simulation.Result]:
    if args.scheduler is None:
        workers = simulation.local_executor(args.workers)
    else:
        workers = simulation.dask_executor(args.scheduler)
    printer = ResultPrinter(as_json=args.json)
    batches = sum(batch_counts(campaign).values())
    with workers as executor, progress_bar(batches, "batch") as bar:

        def show(result: simulation.Result) -> None:
            bar.clear()
            with despite_closed_output(bool(args.output or args.plot)):
                printer.print(result)

        return simulation.simulate(
            campaign, executor=executor, checkpoint=checkpoint, progress=bar.update, on_result=show
        )
