# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that the commands for a radio share."""

import argparse
import math
import sys

from ..._lists import Preambles, common_rate, listed
from ._arguments import FALSE_ALARM_HELP, add_design, add_force, number, whole_number
from ._spans import period, span
from ._sweeps import whole_sweep


def positive(text: str) -> float:
    """Read a number above zero."""
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0; got {text!r}")
    return value


def count(text: str) -> int:
    """Read a whole number above zero."""
    positive(text)
    return whole_number(text)


def indices(text: str) -> list[int] | None:
    """Read N,N,..., or `all` as None."""
    return None if text == "all" else whole_sweep(text)


def add_radio(
    parser: argparse.ArgumentParser, *, antenna: str, takes_list: bool = True
) -> "argparse._ArgumentGroup":
    """Add DESIGN and the radio's settings; return their group. `antenna` names a direction."""
    add_design(parser, takes_list=takes_list)
    group = parser.add_argument_group("radio")
    add = group.add_argument
    add(
        "--args",
        default="",
        metavar="ARGS",
        help="UHD device arguments, or with driver=NAME those of SoapySDR; type=zczvirt is the "
        "virtual USRP (default: the first USRP found)",
    )
    add("--freq", type=positive, required=True, metavar="HZ", help="the carrier frequency")
    add("--rate", type=positive, metavar="R", help="the sample rate (default: the design's)")
    add("--gain", type=number, metavar="DB", help="the gain (default: the lowest)")
    add("--antenna", metavar="NAME", help=f"the {antenna} connector (default: the radio's own)")
    add(
        "--channel",
        "--channels",
        type=whole_sweep,
        default=[0],
        metavar="N,N,...",
        help="the channel, or several in one streamer (default: 0)",
    )
    add(
        "--lo-offset",
        type=number,
        default=0.0,
        metavar="HZ",
        help="move the oscillator, and its leakage, this far from the carrier (default: 0)",
    )
    add("--clock-source", metavar="NAME", help="internal, external or gpsdo")
    add(
        "--time-source",
        metavar="NAME",
        help="internal, external or gpsdo; radios that share a PPS share their time",
    )
    return group


def add_two_way_radio(parser: argparse.ArgumentParser, *, takes_list: bool = True) -> None:
    """Add DESIGN and the settings of a radio that both sends and receives."""
    add = add_radio(parser, antenna="receive", takes_list=takes_list).add_argument
    add("--tx-antenna", metavar="NAME", help="the transmit connector (default: the radio's own)")
    add("--tx-gain", type=number, metavar="DB", help="in place of --gain, for sending")
    add("--rx-gain", type=number, metavar="DB", help="in place of --gain, for receiving")


def add_sending(
    parser: argparse.ArgumentParser, *, index: str, every: str, bursts: str, lead: float
) -> None:
    """Add what shapes the bursts, with the command's defaults."""
    group = parser.add_argument_group("sending")
    add = group.add_argument
    add(
        "--index",
        type=indices,
        default=index,
        metavar="N,N,...",
        help=f"the sequence, several to cycle through, or all (default: {index})",
    )
    add(
        "--index-per-channel",
        action="store_true",
        help="each channel takes the next index, so that one burst sounds them all",
    )
    add(
        "--untimed",
        action="store_true",
        help="with SoapySDR, send one endless stream even if the radio has a clock",
    )
    add(
        "--period",
        type=period,
        metavar="PERIOD",
        help=f"from burst to burst, in samples or as a time (default: {every})",
    )
    add("--count", type=count, metavar="N", help=f"the bursts to send (default: {bursts})")
    add("--duration", type=positive, metavar="SECONDS", help="send for this long")
    add_burst(group, lead=lead)
    parser.set_defaults(usual_period=period(every))


def add_burst(group: "argparse._ArgumentGroup", *, lead: float) -> None:
    """Add how each burst is handed to the radio."""
    add = group.add_argument
    add(
        "--peak",
        type=positive,
        default=0.7,
        metavar="A",
        help="the largest magnitude, of a full scale of 1 (default: 0.7)",
    )
    add(
        "--pad",
        type=whole_number,
        default=200,
        metavar="SAMPLES",
        help="zeros before and after each burst (default: 200)",
    )
    add(
        "--lead",
        type=positive,
        default=lead,
        metavar="SECONDS",
        help=f"how early the radio gets each burst (default: {lead:g})",
    )


def add_listening(parser: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    """Add the detector's settings and recording; return their group."""
    group = parser.add_argument_group("listening")
    add = group.add_argument
    add(
        "--ppm",
        type=number,
        default=2.0,
        metavar="PPM",
        help="each radio's oscillator tolerance (default: 2)",
    )
    add(
        "--max-cfo",
        type=number,
        metavar="HZ",
        help="the largest carrier offset to search (default: twice --ppm of --freq)",
    )
    add(
        "--false-alarm",
        type=number,
        metavar="P",
        help=FALSE_ALARM_HELP,
    )
    add(
        "--threads",
        type=count,
        default=1,
        metavar="N",
        help="for a free-running search (default: 1)",
    )
    add("-o", "--record", metavar="FILE", help="save the samples as SigMF, with the design")
    add(
        "--format",
        default="cf32",
        metavar="TYPE",
        help="the recording's, such as ci16 (default: cf32)",
    )
    add_force(parser)
    return group


def add_network(parser: argparse.ArgumentParser, *, delay: str) -> "argparse._ArgumentGroup":
    """Add what `hub` and `node` share; return the network's group. `delay` is that flag's help."""
    add_two_way_radio(parser, takes_list=False)
    group = parser.add_argument_group("the network")
    add = group.add_argument
    add(
        "--period",
        type=period,
        required=True,
        metavar="PERIOD",
        help="from beacon to beacon, in samples or as a time such as 50ms",
    )
    add("--beacon", type=whole_number, default=0, metavar="N", help="its index (default: 0)")
    add("--delay", type=span, default="0", metavar="SAMPLES", help=delay)
    add("--duration", type=positive, metavar="SECONDS", help="stop after this long")
    add_burst(group, lead=0.3)
    add_listening(parser)
    return group


def asked_rate(args: argparse.Namespace, preamble: Preambles) -> float:
    """Return the rate to ask of the radio."""
    rate: float | None = args.rate or common_rate(listed(preamble), "--rate")
    if rate is None:
        raise ValueError("this design names no sample rate; give one, such as --rate 5e6")
    return rate


def max_cfo(args: argparse.Namespace, freq: float) -> float:
    """Return the carrier offset to search: two oscillators may err in opposite directions."""
    if args.ppm < 0:
        raise ValueError(f"--ppm must be 0 or more, such as 2; got {args.ppm:g}")
    return float(2 * args.ppm * 1e-6 * freq if args.max_cfo is None else args.max_cfo)


def bursts_to_send(args: argparse.Namespace, seconds_each: float) -> int | None:
    """Return the fewer that --count and --duration allow, or None without either."""
    if args.duration is None:
        return None if args.count is None else int(args.count)
    fitting = min(round(args.duration / seconds_each, 6), sys.maxsize)
    return int(min(max(1, math.ceil(fitting)), args.count or sys.maxsize))
