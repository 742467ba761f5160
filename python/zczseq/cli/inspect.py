# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq inspect`: report and plot what a preamble really gives."""

import argparse

from .options._arguments import add_design, add_force, number, read_design
from .printing._report import add_report_options, check_report, report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_design(parser)
    parser.add_argument(
        "--rate",
        dest="samp_rate",
        type=number,
        metavar="R",
        help="the sample rate, for figures in seconds, hertz and metres (default: the design's)",
    )
    add_report_options(parser)
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    preamble = read_design(args.design)
    check_report(args, args.design)
    report(preamble, args.design, args)
    return 0
