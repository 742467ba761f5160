# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq rx`: listen on a radio, print detections as they come, and record."""

import argparse
from typing import TYPE_CHECKING

from .._lists import listed, longest_burst
from ..detection import Detection, SlotTracker
from ..radio.virtual import is_virtual
from .options import _radio_options as options
from .options._arguments import read_design
from .options._spans import period, span
from .printing._detections import DetectionPrinter, add_style
from .printing._messages import tell
from .running import _radio
from .running._live import Live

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
        type=period,
        metavar="PERIOD",
        help="the sender's, in samples or as a time such as 100ms, to count missed bursts",
    )
    add(
        "--track",
        type=period,
        metavar="PERIOD",
        help="find slots of this period, follow their drift, and report all users in each",
    )
    add(
        "--delay",
        type=span,
        default="0",
        metavar="SAMPLES",
        help="subtract the delay that loopback measured, in samples or as a time such as 10us",
    )
    add_style(parser)


def run(args: argparse.Namespace) -> int:
    preamble = read_design(args.design)
    burst_len, is_list = longest_burst(listed(preamble)), len(listed(preamble)) > 1
    (port,) = _radio.open_ports(args, preamble, receive=(args.gain, args.antenna))
    for flag, given in ("--period", args.period), ("--track", args.track):
        if given and (every := given.samples(port.rate)) < burst_len:
            raise ValueError(
                f"{flag} is {every:g} samples, less than a burst's {burst_len}; "
                "a time needs its unit, as in 100ms"
            )
    from ..radio.receiver import Receiver

    receiver = Receiver(port, args.duration)
    detector = (
        SlotTracker(preamble, args.track.samples(port.rate), **_radio.search_options(args, port))
        if args.track
        else _radio.free_running(args, preamble, port)
    )
    delay = args.delay.seconds(port.rate)
    with _radio.listening(args, preamble, port, detector, delay) as listener:
        watch = _Watch(args, receiver, listener, burst_len / port.rate, is_list)
        watch.run()
    tell(watch.summary())
    _radio.advise(listener)
    return 0


class _Watch:
    """Prints what a listener finds, and a status line while it finds nothing."""

    def __init__(
        self,
        args: argparse.Namespace,
        receiver: "Receiver",
        listener: "Listener",
        burst_time: float,
        is_list: bool,
    ) -> None:
        from ..radio.misses import MissCounter

        rate = receiver.port.rate
        self._args, self._receiver, self._listener = args, receiver, listener
        self._live = Live(args, receiver, listener, self._missed)
        self._printer = DetectionPrinter(
            args.style, rate, slotted=bool(args.track), is_list=is_list
        )
        self._misses = None
        if args.period:
            self._misses = MissCounter(
                args.period.seconds(rate), burst_time, self._live.search.unsearched
            )

    def run(self) -> None:
        """Listen until the count, the duration or Ctrl-C."""
        from ..radio.flowgraph import running

        hint = "the virtual USRP hears `gr-zczseq tx` in another terminal"
        hints = [hint] if is_virtual(self._args.args) else []
        with running(self._receiver), self._live.turns(*hints) as turns:
            for found in turns:
                if found:
                    self._live.status.clear()
                    self._listener.take_status()  # the next one is about what follows these bursts
                    self._show(found)
                if self._has_enough():
                    return

    def summary(self) -> str:
        detector = self._listener.detector
        found = (
            f"detections: {self._printer.count} in {detector.position / detector.samp_rate:.3f} s"
        )
        lock = f", {detector.status()}" if isinstance(detector, SlotTracker) else ""
        return f"{found}{lock}, {self._live.troubles()}{self._missed()}"

    def _has_enough(self) -> bool:
        return bool(self._printer.count == self._args.count)

    def _show(self, found: list[Detection]) -> None:
        wanted = found[: self._args.count - self._printer.count] if self._args.count else found
        self._printer.print(wanted)
        if self._misses:
            for detection in wanted:
                self._misses.add(detection)

    def _missed(self) -> str:
        if not self._misses:
            return ""
        overdue = 0 if self._has_enough() else self._misses.overdue(self._receiver.time)
        more = f" ({overdue} more if the sender is still on)" if overdue else ""
        return f", missed: {self._misses.missed}{more}"
