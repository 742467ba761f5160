# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq demo`: a loopback flowgraph, with what was sent beside what was found."""

import argparse
import json
import sys
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from .._lists import listed, longest_burst
from .._units import fixed
from ..detection import Detection
from ..detection.rows import as_json
from ..plots import demo as plots
from ..plots.saving import check_picture, save_at_a_free_name, save_picture
from .options import _arguments
from .printing._messages import tell

if TYPE_CHECKING:
    from ..blocks.demo import Loopback, Sent

_PICTURE = Path("zczseq-demo.png")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "design", metavar="DESIGN", nargs="?", default="ds57", help="a preset (ds57) or design file"
    )
    parser.add_argument(
        "--snr", metavar="DB", type=_arguments.number, default=0.0, help="the bursts' SNR (0 dB)"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help=f"the picture ({_PICTURE})")
    _arguments.add_force(parser)
    _arguments.add_json(parser)


def run(args: argparse.Namespace) -> int:
    preamble = _arguments.read_design(args.design)
    preambles = listed(preamble)
    is_list = len(preambles) > 1
    if args.output is not None:
        check_picture(args.output, overwrite=args.force)
    from ..blocks.demo import run_loopback  # only now, so that --help needs no GNU Radio

    result = run_loopback(preamble, args.snr)
    right = sum(None not in pair for pair in result.pairs())
    false = len(result.found) - right
    if args.json:
        _print_json(result, is_list)
    else:
        print(
            f"{args.design} at {result.samp_rate / 1e6:g} MS/s through a simulated channel: "
            f"SNR {args.snr:g} dB, carrier offset {result.cfo:.0f} Hz\n"
        )
        _print_table(result, is_list)
        print(f"\nFound {right} of {len(result.sent)} bursts, and {false or 'nothing'} else.")

    sys.stdout.flush()
    sent = [(_name(burst, is_list), burst.start) for burst in result.sent]
    burst_len, rate = longest_burst(preambles), result.samp_rate
    figure = plots.loopback(
        result.samples, result.correlation, sent, result.found, burst_len, rate, is_list=is_list
    )
    _save(figure, args.output, args.force)
    return 0 if right == len(result.sent) and not false else 1


def _name(burst: "Sent | Detection", is_list: bool) -> str:
    return f"{burst.preamble}:" * is_list + str(burst.index)


def _print_json(result: "Loopback", is_list: bool) -> None:
    keys = ["index", "start", *["preamble"] * is_list]
    for sent, found in result.pairs():
        row = {"sent": sent and {key: getattr(sent, key) for key in keys}}
        print(json.dumps(row | {"found": found and as_json(found)}))


def _print_table(result: "Loopback", is_list: bool) -> None:
    if is_list:
        print("Each index follows its preamble's place in the list.")
    print("    sent     |                   found")
    print("index  start | index     start  offset (Hz)  SNR (dB)")
    for sent, found in result.pairs():
        left = f"{_name(sent, is_list):>5} {sent.start:6}" if sent else "     nothing"
        right = "nothing"
        if found:
            name = _name(found, is_list)
            right = (
                f"{name:>5} {found.start:9.2f} {round(found.cfo):12} {fixed(found.snr_db, 1):>9}"
            )
        print(left, "|", right)


def _save(figure: Figure, output: str | None, force: bool) -> None:
    if output is not None:
        save_picture(figure, output, overwrite=force)
    else:
        try:
            output = str(save_at_a_free_name(figure, _PICTURE, overwrite=force))
        except OSError as error:
            reason = error.strerror or error
            warnings.warn(f"no picture was saved in this folder: {reason}", stacklevel=1)
            return
    tell(f"The picture is in {output}")
