# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq simulate`: detection, false-alarm and accuracy curves."""

import argparse
import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from .. import _files, simulation
from ..plots.curves import plot_curves
from ..plots.miss_rates import plot_miss_rates
from ..plots.saving import check_picture, save_picture
from ..simulation.batches import batch_counts
from ..simulation.channels import named_channels
from ..simulation.search import most_batches, usual_trials
from ..simulation.tables import csv_rows
from .options._arguments import (
    FALSE_ALARM_HELP,
    add_force,
    add_json,
    number,
    read_design,
    whole_number,
)
from .options._sweeps import sweep, time_sweep, whole_sweep
from .printing._messages import remark
from .printing._progress import progress_bar
from .printing._results import ResultPrinter
from .running._endings import despite_closed_output

_TRIALS = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "presets or design files; those joined by commas are one design, searched for together"
    parser.add_argument("designs", metavar="DESIGN", nargs="+", help=about)
    about = "A LIST is 1,2,5 or FIRST:LAST:STEP. Every combination is run."
    _add_swept(parser.add_argument_group("swept settings", about).add_argument)
    _add_fixed(parser.add_argument_group("fixed settings").add_argument)
    add = parser.add_argument
    add("-o", "--output", metavar="FILE", help="save as CSV; if interrupted, run again to resume")
    add("--plot", metavar="FILE", help="save the curves as a picture")
    add("--trial-rows", metavar="FILE", help="save a CSV row for each user in each trial")
    add("--checkpoint", metavar="FILE", help="keep finished work here, to resume or to extend")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", type=whole_number, metavar="N", help="processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, such as tcp://HOST:8786")
    add_json(parser)
    add_force(parser)


def _add_swept(add: Callable[..., object]) -> None:
    channels = "awgn (default), rayleigh, tdl, or 3GPP's profiles, such as TDLC300, TDL-A and EPA"
    spreads = "in seconds, for tdl (then the default channel) and for TDL-A to TDL-E"
    for flags, kind, default, text in (
        ("--snr", sweep, None, "in dB, over the whole band (default: where detection sets in)"),
        ("--cfo", sweep, [0.0], "carrier offsets in Hz (default: 0)"),
        ("--users", whole_sweep, [1], "sequences sent at once (default: 1)"),
        ("--channel", _words, [], channels),
        ("--rms-delay-spread --delay-spread", sweep, [], spreads),
        ("--doppler", sweep, [0.0], "the largest shift of fading paths, in Hz (default: 0)"),
        ("--false-alarm", sweep, None, FALSE_ALARM_HELP),
    ):
        add(*flags.split(), type=kind, default=default, metavar="LIST", help=text)


def _add_fixed(add: Callable[..., object]) -> None:
    add("--slotted", action="store_true", help="use the slot detector")
    add("--per-subcarrier", action="store_true", help="SNRs are on the used subcarriers, as 3GPP's")
    for flag, kind, metavar, text in (
        ("--rate", number, "R", "the sample rate (default: each design's own)"),
        ("--max-cfo", number, "HZ", "to search (default: the largest --cfo; slots: 0)"),
        ("--delay", time_sweep, "LIST", "draw each user's delay from these, in seconds"),
        ("--index", whole_sweep, "LIST", "draw each user's sequence from these (default: all)"),
        ("--tolerance", number, "SECONDS", "a start further from the strongest path is a miss"),
        ("--miss-rate", number, "P", "search for the SNR at which this share is missed"),
    ):
        add(flag, type=kind, metavar=metavar, help=text)
    for flag, default, text in (
        ("--antennas", 1, "to combine (default: 1)"),
        ("--trials", None, "for each point (default: 200), or each search (20 / --miss-rate)"),
        ("--noise", None, "samples (default: 1e7) or slots (2048) in which to count false alarms"),
        ("--seed", 0, "of the random numbers (default: 0)"),
    ):
        add(flag, type=whole_number, default=default, metavar="N", help=text)


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def run(args: argparse.Namespace) -> int:
    campaign = _campaign(args)
    _check_outputs(args)
    saved = args.output or args.plot or args.trial_rows
    checkpoint = args.checkpoint or (saved and f"{saved}.checkpoint")
    printer = ResultPrinter(as_json=args.json, with_doppler=any(args.doppler))

    def show(result: simulation.Result | simulation.RequiredSnr) -> None:
        with despite_closed_output(bool(saved)):
            printer.print(result)

    work, plot = (_sweep, plot_curves) if args.miss_rate is None else (_search, plot_miss_rates)
    try:
        with _options(args) as options:
            results = work(campaign, args, show, checkpoint=checkpoint, **options)
    except (KeyboardInterrupt, OSError):
        if checkpoint and Path(checkpoint).is_file():
            remark(f"the same command resumes from {checkpoint}")
        raise
    picture = plot(results) if args.plot else None
    if args.output:
        simulation.write_csv(results, args.output, overwrite=args.force)
    if picture:
        save_picture(picture, args.plot, overwrite=args.force)
    if checkpoint and not args.checkpoint:
        Path(checkpoint).unlink()
    return 0


def _campaign(args: argparse.Namespace) -> simulation.Campaign:
    if args.miss_rate is not None and args.snr:
        raise ValueError("--miss-rate searches for the SNR; leave out --snr")
    trials = _TRIALS if args.miss_rate is None else usual_trials(args.miss_rate)
    return simulation.Campaign(
        {name: read_design(name) for name in args.designs},
        snr_db=args.snr,
        per_subcarrier=args.per_subcarrier,
        cfo=args.cfo,
        users=args.users,
        channels=named_channels(args.channel, args.rms_delay_spread),
        doppler=args.doppler,
        delays=args.delay,
        indices=args.index,
        tolerance=args.tolerance,
        false_alarm=args.false_alarm,
        max_cfo=args.max_cfo,
        slotted=args.slotted,
        antennas=args.antennas,
        samp_rate=args.rate,
        trials=trials if args.trials is None else args.trials,
        noise=args.noise,
        seed=args.seed,
    )


def _check_outputs(args: argparse.Namespace) -> None:
    names = args.output, args.plot, args.trial_rows, args.checkpoint
    paths = [Path(name).resolve() for name in names if name]
    if len(set(paths)) < len(paths):
        raise ValueError(
            "--output, --plot, --trial-rows and --checkpoint must name different files"
        )
    if args.output:
        _files.check_writable(args.output, overwrite=args.force)
    if args.plot:
        check_picture(args.plot, overwrite=args.force)


@contextlib.contextmanager
def _options(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yield where the work runs, and where its trials go."""
    if args.scheduler is None:
        workers = simulation.local_executor(args.workers)
    else:
        workers = simulation.dask_executor(args.scheduler)
    rows = csv_rows(args.trial_rows, overwrite=args.force) if args.trial_rows else None
    with rows or contextlib.nullcontext() as write, workers as executor:
        yield {"executor": executor, "on_trial": write}


def _sweep(
    campaign: simulation.Campaign, _: argparse.Namespace, show: Callable[..., None], **options: Any
) -> Sequence[Any]:
    with progress_bar(sum(batch_counts(campaign).values()), "batch") as bar:

        def on_result(result: simulation.Result) -> None:
            bar.clear()
            show(result)

        return simulation.simulate(campaign, progress=bar.update, on_result=on_result, **options)


def _search(
    campaign: simulation.Campaign,
    args: argparse.Namespace,
    show: Callable[..., None],
    **options: Any,
) -> Sequence[Any]:
    with progress_bar(most_batches(campaign), "batch") as bar:
        found = simulation.find_required_snr(
            campaign, args.miss_rate, progress=bar.update, **options
        )
    for search in found:
        show(search)
    return found
