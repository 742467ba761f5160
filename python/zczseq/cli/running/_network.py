# SPDX-License-Identifier: GPL-3.0-or-later
"""What `hub` and `node` share: their radio."""

import argparse
from typing import TYPE_CHECKING

from ...network.frame import checked_period
from ...radio.arguments import parse_args
from ...radio.virtual import is_virtual
from ...waveform import Preamble
from . import _radio

if TYPE_CHECKING:
    from ...radio.port import Port


def open_radio(args: argparse.Namespace, preamble: Preamble) -> tuple["Port", "Port", int]:
    """Return the transmit port, the receive port, and the period in samples."""
    if is_virtual(args.args) and not parse_args(args.args).get("node"):
        raise ValueError(
            "a virtual USRP that sends and receives hears only itself; add a name of its own to "
            "--args, as in type=zczvirt,node=NAME"
        )
    sink, source = _radio.open_both_ways(args, preamble)
    if not (sink.has_clock and source.has_clock):
        raise ValueError("this radio cannot time its bursts, which a hub or a node must")
    period = sink.whole_period(args.period.seconds(sink.rate))
    return sink, source, round(checked_period(preamble, period))
