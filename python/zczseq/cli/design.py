"""`gr-zczseq design`: make a preamble from a link's requirements or the paper's parameters."""

import argparse
import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from .. import _checks, _files, design
from ..design.components import FAVOURS, LONGS, SHORTS
from ._arguments import add_force, number, whole_number
from ._report import add_report_options, check_plot, report
from ._sweeps import whole_sweep

_REQUIREMENTS = ("delay_spread", "max_duration")
_PARAMETERS = ("subband_size", "subbands", "offsets", "cp_len", "repeats", "first_bin", "root")
_SHARED = ("samp_rate", "keep_free", "free_bins", "fft_len", "favour", "long", "short", "seed")

_EXAMPLES = """examples:
  gr-zczseq design --users 6 --rate 5M --delay-spread 3us --keep-free 200k:300k -o link.json
  gr-zczseq design --subband-size 57 --subbands 16 --users 8 --favour papr -o set.json
  gr-zczseq design --subband-size 1 --subbands 63 --offsets 0 --root 29 --cp-len 9 -o pss.json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog, parser.formatter_class = _EXAMPLES, argparse.RawDescriptionHelpFormatter
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="the design file")
    _add_requirements(parser.add_argument_group("what the link needs").add_argument)
    _add_parameters(parser.add_argument_group("or the paper's parameters").add_argument)
    _add_choices(parser.add_argument_group("the search").add_argument)
    add_report_options(parser)
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    if args.output == "-":
        raise ValueError("a design goes to a file, such as -o link.json; the report is printed")
    _files.check_writable(args.output, overwrite=args.force)
    check_plot(args, args.output)
    options = _given(args, _SHARED)
    options["progress"] = lambda step: print(step, file=sys.stderr)
    if args.subband_size is None and args.subbands is None:
        _check_requirements(args)
        preamble = design.from_requirements(args.users, **_given(args, _REQUIREMENTS), **options)
    else:
        _check_parameters(args)
        preamble = design.from_parameters(size=args.users, **_given(args, _PARAMETERS), **options)
    design.save(preamble, args.output, overwrite=args.force)
    report(preamble, args.output, args)
    return 0


def _add_requirements(add: Any) -> None:
    add("--users", type=whole_number, metavar="A", help="how many sequences: one for each user")
    add("--rate", dest="samp_rate", type=number, metavar="R", help="the sample rate")
    add("--delay-spread", type=number, metavar="TIME", help="what the zone must cover, as in 3us")
    add("--max-duration", type=number, metavar="TIME", help="the longest burst, as in 500us")
    ranges = {"action": "extend", "metavar": "LOW:HIGH,..."}
    add("--keep-free", type=_frequency_ranges, **ranges, help="Hz from the centre, as in 200k:300k")
    add("--free-bins", type=_bin_ranges, **ranges, help="subcarriers from DC, as in -3:3,40")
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
    return " and ".join(f"--{name.replace('_', '-')}" for name in _given(args, names))


def _frequency_ranges(text: str) -> list[tuple[float, ...]]:
    ranges = [tuple(map(number, part.split(":"))) for part in text.split(",") if ":" in part]
    if len(ranges) <= text.count(",") or any(len(edges) != 2 for edges in ranges):
        raise argparse.ArgumentTypeError(f"{text!r} is not LOW:HIGH in Hz, such as 200k:300k")
    return ranges


def _bin_ranges(text: str) -> list[tuple[int, int]]:
    parts = [[whole_number(edge) for edge in part.split(":")] for part in text.split(",")]
    if any(len(edges) > 2 for edges in parts):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of bins, such as -3:3,40")
    return [(edges[0], edges[-1]) for edges in parts]


def _kind_or_values(text: str) -> Any:
    if not text.lower().endswith(".npy"):
        return text
    try:
        values = np.asarray(np.load(text, mmap_mode="r"))
    except (ValueError, EOFError):
        raise argparse.ArgumentTypeError(f"{text} is not an array from numpy.save") from None
    _checks.fits(f"the size of {text}", values.size)
    return values
