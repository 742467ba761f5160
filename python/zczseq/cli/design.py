# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq design`: make a preamble from requirements, the paper's parameters, or tones."""

import argparse
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _checks, _files, design
from .._naming import argument
from ..analysis import Analysis
from ..design.components import FAVOURS, LONGS, SHORTS
from ..waveform import Preamble
from .options import _custom
from .options._arguments import add_force, number, whole_number
from .options._mask import MaskRange, read_mask
from .options._sweeps import bin_ranges, frequency_ranges, whole_sweep
from .printing._messages import tell
from .printing._report import add_report_options, check_report, report
from .printing._report_table import alternatives_table

_REQUIREMENTS = ("delay_spread", "max_duration", "depth")
_PARAMETERS = (
    "subband_size",
    "subbands",
    "offsets",
    "cp_len",
    "repeats",
    "rolloff",
    "first_bin",
    "root",
)
_SHARED = ("samp_rate", "keep_free", "free_bins", "fft_len", "favour", "long", "short", "seed")
_NOTABLE_LOSS_DB = 3

_EXAMPLES = """examples:
  gr-zczseq design --users 6 --rate 5M --max-delay 3us --keep-free 200k:300k -o link.json
  gr-zczseq design --users 6 --rate 10M --keep-free 1M:1.04M --depth 45 -o share.json
  gr-zczseq design --subband-size 57 --subbands 16 --users 8 --favour papr -o set.json
  gr-zczseq design --subband-size 1 --subbands 63 --offsets 0 --root 29 --cp-len 9 -o pss.json
  gr-zczseq design --prach-roots 129 --ncs 13 --fft-len 1536 --cp-len 198 --rate 1.92M -o cell.json
  gr-zczseq design --tones ltf.csv --fft-len 64 --cp-len 32 --repeats 2 -o ltf.json
  gr-zczseq design --join nru15-0,nru15-1,nru15-2 -o three.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the design file")
    _add_requirements(parser.add_argument_group("what the link needs").add_argument)
    _add_parameters(parser.add_argument_group("or the paper's parameters").add_argument)
    _add_choices(parser.add_argument_group("the search").add_argument)
    _custom.add_flags(parser)
    add_report_options(parser)
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    if args.output == "-":
        raise ValueError("a design goes to a file, such as -o link.json; the report is printed")
    _files.check_writable(args.output, overwrite=args.force)
    check_report(args, args.output)
    if args.channel_width is not None and args.samp_rate is None and args.join is None:
        raise ValueError("--channel-width needs a sample rate; give --rate")
    if kinds := list(_given(args, _custom.KINDS)):
        return _run_custom(args, kinds[0])
    if stray := _flags(args, _custom.FLAGS):
        raise ValueError(f"{stray} can be set only together with --prach-roots or --tones")
    _apply_mask(args)
    options, others = _given(args, _SHARED), list[Preamble]()
    options["progress"] = tell
    if args.subband_size is None and args.subbands is None:
        _check_requirements(args)
        options |= _given(args, _REQUIREMENTS)
        preamble = design.from_requirements(args.users, alternatives=others, **options)
    else:
        _check_parameters(args)
        preamble = design.from_parameters(size=args.users, **_given(args, _PARAMETERS), **options)
    design.save(preamble, args.output, overwrite=args.force)
    (analysis,) = report(preamble, args.output, args)
    if others:
        tell(alternatives_table(preamble, others))
    _advise_on_depth(args, analysis)
    return 0


def _advise_on_depth(args: argparse.Namespace, analysis: Analysis) -> None:
    if not analysis.worst_depth_db:
        return
    depth = min(analysis.worst_depth_db)
    sent = min(analysis.amplified_depth_db + analysis.quantised_depth_db)
    if args.depth is None:
        advice = "" if args.subbands else "; for more, give --depth, such as --depth 45"
        tell(f"the ranges kept free are only {depth:.0f} dB deep at their worst point{advice}")
    elif sent < depth - _NOTABLE_LOSS_DB:
        tell(f"a transmitter may leave only {sent:.0f} dB of that depth, as the report shows")


def _run_custom(args: argparse.Namespace, kind: str) -> int:
    needed, taken = _custom.KINDS[kind]
    own = dict.fromkeys([kind, *needed, *taken])
    every = (*_REQUIREMENTS, *_PARAMETERS, *_SHARED, "users", "mask", *_custom.FLAGS)
    if stray := _flags(args, (name for name in every if name not in own)):
        raise ValueError(f"{stray} cannot be set together with {argument(kind)}")
    if missing := [argument(name) for name in needed if getattr(args, name) is None]:
        raise ValueError(f"{argument(kind)} needs {' and '.join(missing)} too")
    preamble = _custom.make(kind, _given(args, own))
    design.save(preamble, args.output, overwrite=args.force)
    try:
        report(preamble, args.output, args)
    except ValueError as error:
        raise ValueError(f"{args.output} is saved, but has no report: {error}") from None
    return 0


def _apply_mask(args: argparse.Namespace) -> None:
    """Add a mask's ranges to --keep-free, and its depths to --depth."""
    if args.mask is None:
        return
    ranges = [
        *(MaskRange(low, high, None) for low, high in args.keep_free or ()),
        *read_mask(args.mask),
    ]
    depths = [max(filter(None, [args.depth, each.depth]), default=None) for each in ranges]
    if None in depths and any(depths):
        raise ValueError(f"{args.mask} gives only some ranges a depth; give --depth for the others")
    args.keep_free, args.depth = [each[:2] for each in ranges], None if None in depths else depths


def _add_requirements(add: Any) -> None:
    add("--users", type=whole_number, metavar="A", help="how many sequences: one for each user")
    add("--rate", dest="samp_rate", type=number, metavar="R", help="the sample rate")
    add(
        "--max-delay",
        "--delay-spread",
        dest="delay_spread",
        type=number,
        metavar="TIME",
        help="the time from the first path to the last, which the zone must cover, as in 3us",
    )
    add("--max-duration", type=number, metavar="TIME", help="the longest burst, as in 500us")
    ranges = {"action": "extend", "metavar": "LOW:HIGH,..."}
    add("--keep-free", type=frequency_ranges, **ranges, help="Hz from the centre, as in 200k:300k")
    add("--free-bins", type=bin_ranges, **ranges, help="subcarriers from DC, as in -3:3,40")
    add("--mask", metavar="FILE", help="further ranges, one a line: LOW, HIGH and perhaps a depth")
    add("--depth", type=number, metavar="DB", help="the least depth anywhere in the free ranges")
    add("--fft-len", type=whole_number, metavar="SAMPLES", help="a symbol (default: chosen)")


def _add_parameters(add: Any) -> None:
    add("--subband-size", type=whole_number, metavar="DELTA", help="subcarriers in one subband")
    add("--subbands", type=whole_number, metavar="T", help="the zone is T - 1 chips")
    add(
        "--offsets",
        type=whole_sweep,
        metavar="J,J,...",
        help="the used subcarriers of each subband, as in 0,1,3 or 0:11 (default: --users of them, "
        "chosen for low ghosts)",
    )
    add("--cp-len", type=whole_number, metavar="SAMPLES", help="the prefix (default: T chips)")
    add(
        "--rolloff", type=whole_number, metavar="SAMPLES", help="raised-cosine ends (default: none)"
    )
    add("--repeats", type=whole_number, metavar="N", help="symbols in a burst (default: 1)")
    add("--first-bin", type=whole_number, metavar="BIN", help="of subcarrier 0 (default: centred)")
    add("--root", type=whole_number, metavar="N", help="take this Zadoff-Chu root as --long")


def _add_choices(add: Any) -> None:
    add("--favour", choices=FAVOURS, help="which to keep lowest (default: ghosts)")
    for flag, kinds, job in ("--long", LONGS, "the PAPR"), ("--short", SHORTS, "the cross ghosts"):
        add(
            flag,
            type=_kind_or_values,
            metavar="KIND",
            help=f"sets {job}: {', '.join(kinds)}, or your own as FILE.npy (default: by --favour)",
        )
    add("--seed", type=whole_number, metavar="N", help="of the search (default: 0)")


def _check_requirements(args: argparse.Namespace) -> None:
    if stray := _flags(args, _PARAMETERS):
        raise ValueError(f"{stray} can be set only together with --subband-size and --subbands")
    if args.users is None or args.samp_rate is None:
        raise ValueError(
            "give --users and --rate, such as --users 6 --rate 5M, or else the paper's "
            "parameters (see `gr-zczseq design --help`)"
        )


def _check_parameters(args: argparse.Namespace) -> None:
    if args.subband_size is None or args.subbands is None:
        raise ValueError("give both --subband-size and --subbands, or neither to have them chosen")
    if stray := _flags(args, _REQUIREMENTS):
        raise ValueError(
            f"--subband-size and --subbands leave nothing for {stray} to choose; "
            f"give either the parameters or the requirements"
        )


def _given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def _flags(args: argparse.Namespace, names: Iterable[str]) -> str:
    return " and ".join(map(argument, _given(args, names)))


def _kind_or_values(text: str) -> Any:
    if not text.lower().endswith(".npy"):
        return text
    try:
        values = np.asarray(np.load(text, mmap_mode="r"))
    except (ValueError, EOFError):
        raise argparse.ArgumentTypeError(f"{text} is not an array from numpy.save") from None
    _checks.fits(f"the size of {text}", values.size)
    return values
