"""`gr-zczseq rx`: listen on a USRP, print detections as they come, and record."""

import argparse
import contextlib
from collections.abc import Generator
from typing import TYPE_CHECKING

from .. import design
from ..detection import Detection
from ..radio.virtual import is_virtual
from . import _radio
from . import _radio_options as options
from ._detections import DetectionPrinter, add_style
from ._status import StatusLine

if TYPE_CHECKING:
    from ..radio.listener import Listener
    from ..radio.receiver import Receiver


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_radio(parser, antenna="receive")
    add = options.add_listening(parser).add_argument
    add("--count", type=options.count, metavar="N", help="stop after this many detections")
    add("--duration", type=options.positive, metavar="SECONDS", help="stop after this long")
    add(
        "--period",
        type=options.period,
        metavar="PERIOD",
        help="the sender's, in samples or as a time such as 100ms, to count missed bursts",
    )
    add(
        "--delay",
        type=options.span,
        default="0",
        metavar="SAMPLES",
        help="take the fixed delay that loopback measured off each time",
    )
    add_style(parser)


def run(args: argparse.Namespace) -> int:
    preamble = design.resolve(args.design)
    (port,) = _radio.open_ports(args, preamble, receive=(args.gain, args.antenna))
    from ..radio.listener import MissCounter
    from ..radio.receiver import Receiver

    receiver = Receiver(port, args.duration)
    misses = MissCounter(args.period.seconds(port.rate)) if args.period else None
    with (
        _radio.listening(args, preamble, port, args.delay.seconds(port.rate)) as listener,
        contextlib.closing(_detections(receiver, listener, args)) as detections,
    ):
        printer = DetectionPrinter(args.style, port.rate)
        for found in detections:
            printer.print([found])
            if misses:
                misses.add(found)
            if printer.count == args.count:
                break
    missed = f", missed: {misses.missed}" if misses else ""
    seconds = listener.detector.position / port.rate
    _radio.tell(f"detections: {printer.count}{missed} in {seconds:.3f} s; {listener.troubles()}")
    return 0


def _detections(
    receiver: "Receiver", listener: "Listener", args: argparse.Namespace
) -> Generator[Detection, None, None]:
    from ..radio.flowgraph import running

    status = StatusLine(listener.take_status)
    with _radio.interruptions() as interrupted, running(receiver), status:
        _radio.tell(f"{receiver.port}\nsearching offsets up to ±{listener.detector.max_cfo:.0f} Hz")
        if is_virtual(args.args):
            _radio.tell("the virtual USRP hears `gr-zczseq tx` in another terminal")
        for piece in receiver:
            if interrupted.is_set():
                receiver.end_at(receiver.port.now())  # what is still on its way counts too
            if found := listener.hear(piece):
                status.clear()
                listener.take_status()  # the next one is about what follows these bursts
                yield from found
            status.update()
    yield from listener.finish()
