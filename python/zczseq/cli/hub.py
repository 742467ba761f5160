# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq hub`: send a beacon each period, and report the nodes that answer."""

import argparse
import json
from collections.abc import Callable
from typing import TYPE_CHECKING, cast

from .. import _checks, design
from .._lists import only
from ..network import DelayCalibration, Hub, Presence, RangedDetection, Roll
from ..waveform import Preamble
from .options import _radio_options as options
from .options._arguments import number
from .printing._detections import DetectionPrinter, add_style
from .printing._messages import tell
from .running import _network, _radio
from .running._live import Live

if TYPE_CHECKING:
    from ..radio.receiver import Receiver
    from ..radio.transmitter import Transmitter


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = options.add_network(
        parser, delay="this radio's own, as loopback measures it"
    ).add_argument
    add(
        "--calibrate",
        type=number,
        metavar="METRES",
        help="with the nodes at this distance, measure the --delay that each needs",
    )
    add_style(parser).add_argument(
        "--live",
        dest="style",
        action="store_const",
        const="live",
        help="show a table of the nodes, and not a row for each answer",
    )


def run(args: argparse.Namespace, remark: Callable[[int], str] = lambda index: "") -> int:
    """Run the hub. `remark` adds to each node's line in the table."""
    preamble = only(design.resolve_list(args.design), "a hub")
    _checks.integer("--beacon", args.beacon, 0, preamble.size - 1)
    sink, source, period = _network.open_radio(args, preamble)
    from ..radio.flowgraph import running
    from ..radio.receiver import Receiver
    from ..radio.transmitter import Transmitter

    beacon = Transmitter(
        sink,
        preamble,
        [args.beacon],
        period=period / sink.rate,
        count=0,
        peak=args.peak,
        pad=args.pad,
        lead=args.lead,
    )
    receiver = Receiver(source, args.duration)
    with running(beacon, receiver):
        receiver.begin_at(beacon.time_of(0))
        if args.calibrate is None:
            _report(args, preamble, period, beacon, receiver, remark)
        else:
            _calibrate(args, preamble, period, beacon, receiver)
    _radio.advise(transmitter=beacon)
    return 0


def _report(
    args: argparse.Namespace,
    preamble: Preamble,
    period: int,
    beacon: "Transmitter",
    receiver: "Receiver",
    remark: Callable[[int], str],
) -> None:
    port, roll = receiver.port, Roll()
    hub = Hub(
        preamble,
        period,
        beacon=args.beacon,
        start_time=beacon.time_of(0),
        delay=args.delay.samples(port.rate),
        **_radio.search_options(args, port),
    )

    def table() -> str:
        return _table(roll.nodes(hub.searched), remark)

    is_live = args.style == "live"
    printer = (
        None if is_live else DetectionPrinter(args.style, port.rate, slotted=True, ranged=True)
    )
    with _radio.listening(args, preamble, port, hub) as listener:
        live = Live(args, receiver, listener, lambda: f"\n{table()}" * is_live)
        reach = f"the zone reaches {hub.max_range:,.0f} m"
        with live.turns(str(beacon.port), str(beacon), reach) as turns:
            for found in turns:
                roll.add(cast(list[RangedDetection], found))
                if printer and found:
                    live.status.clear()
                    printer.print(found)
    tell(f"slots: {hub.slot}, late beacons: {beacon.late}, {live.troubles()}")
    (print if is_live else tell)(table())
    _radio.advise(listener)


def _table(nodes: list[Presence], remark: Callable[[int], str]) -> str:
    lines = [
        f"{each.node:5}  {each.answers:7}  {each.share:6.0%}  {each.snr_db:8.1f}  {each.cfo:+11.1f}"
        f"  {each.range:9.1f}  {remark(each.node)}".rstrip()
        for each in nodes
    ]
    header = "index  answers  lately  SNR (dB)  offset (Hz)  range (m)"
    return "\n".join([header, *lines]) if lines else "no node has answered"


def _calibrate(
    args: argparse.Namespace,
    preamble: Preamble,
    period: int,
    beacon: "Transmitter",
    receiver: "Receiver",
) -> None:
    port = receiver.port
    calibration = DelayCalibration(
        preamble,
        period,
        args.calibrate,
        samp_rate=port.rate,
        start_time=beacon.time_of(0),
        delay=args.delay.samples(port.rate),
    )

    def so_far() -> str:
        return "".join(f", index {k}: {delay:+.3f}" for k, delay in calibration.delays().items())

    detector = _radio.free_running(args, preamble, port, set(range(preamble.size)) - {args.beacon})
    with _radio.listening(args, preamble, port, detector) as listener:
        live = Live(args, receiver, listener, so_far)
        with live.turns(str(beacon.port), str(beacon), "measuring each node's delay") as turns:
            for found in turns:
                calibration.add(found)
    _radio.advise(listener)
    if not calibration.delays():
        raise OSError("no node has answered; start one with the same design, carrier and period")
    for index, delay in calibration.delays().items():
        line = f"index {index}: add {delay:.3f} samples to its --delay"
        print(json.dumps({"index": index, "delay": delay}) if args.style == "json" else line)
