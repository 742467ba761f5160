# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq node`: follow a hub's beacon, and answer in each slot."""

import argparse
import json

from .. import design
from .._lists import only
from ..network import Node
from .options import _radio_options as options
from .options._arguments import add_json, whole_number
from .printing._messages import tell
from .running import _network, _radio
from .running._live import Live


def add_arguments(parser: argparse.ArgumentParser) -> None:
    delay = "answer sooner by the radios' own delay, which `hub --calibrate` measures"
    add = options.add_network(parser, delay=delay).add_argument
    add("--index", type=whole_number, required=True, metavar="K", help="this node's sequence")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    preamble = only(design.resolve_list(args.design), "a node")
    sink, source, period = _network.open_radio(args, preamble)
    from ..radio.answering import Answering
    from ..radio.flowgraph import running
    from ..radio.receiver import Receiver

    node = Node(
        preamble,
        period,
        args.index,
        beacon=args.beacon,
        delay=args.delay.samples(sink.rate),
        peak=args.peak,
        pad=args.pad,
        align=sink.align,
        **_radio.search_options(args, source),
    )
    receiver, answering = Receiver(source, args.duration), Answering(sink, node, args.lead)
    beacons = 0
    with _radio.listening(args, preamble, source, node) as listener:
        # A slow computer skips beacons, since with only old ones the node would stop answering.
        live = Live(
            args, receiver, listener, lambda: f", answers: {answering.sent}", node.holdover / 2
        )
        opening = str(sink), f"answering beacon {args.beacon} with index {args.index}"
        with running(receiver, answering), answering, live.turns(*opening) as turns:
            for found in turns:
                beacons += len(found)
                answering.send()
    report = {"index": args.index, "beacons": beacons, "sent": answering.sent}
    report |= {"late": answering.late, "drift_ppm": node.drift_ppm, "cfo": node.cfo}
    if args.json:
        print(json.dumps(report))
    counts = f"beacons: {beacons}, answers: {answering.sent}, late: {answering.late}"
    tell(f"{counts}, {node.status()}, {live.troubles()}")
    if answering.late:
        tell("this computer was late with some answers; try a longer --lead")
    _radio.advise(listener)
    return 0
