"""`gr-zczseq rx`: listen on a radio, print detections as they come, and record."""

import argparse
from typing import TYPE_CHECKING

from .. import design
from ..detection import Detection
from ..radio.virtual import is_virtual
from . import _radio
from . import _radio_options as options
from ._detections import DetectionPrinter, add_style
from ._interruptions import interruptions
from ._spans import period, span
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
        type=period,
        metavar="PERIOD",
        help="the sender's, in samples or as a time such as 100ms, to count missed bursts",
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
    preamble = design.resolve(args.design)
    (port,) = _radio.open_ports(args, preamble, receive=(args.gain, args.antenna))
    if args.period and (every := args.period.samples(port.rate)) < preamble.burst_len:
        raise ValueError(
            f"--period is {every:g} samples, less than a burst's {preamble.burst_len}; "
            "a time needs its unit, as in 100ms"
        )
    from ..radio.receiver import Receiver

    receiver = Receiver(port, args.duration)
    with _radio.listening(args, preamble, port, args.delay.seconds(port.rate)) as listener:
        watch = _Watch(args, receiver, listener, preamble.burst_len / port.rate)
        watch.run()
    _radio.tell(watch.summary())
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
    ) -> None:
        from ..radio.listener import MissCounter
        from ..radio.live import LiveSearch

        rate = receiver.port.rate
        self._args, self._receiver, self._listener = args, receiver, listener
        self._search = LiveSearch(receiver, listener)
        self._printer = DetectionPrinter(args.style, rate)
        self._misses = None
        if args.period:
            self._misses = MissCounter(
                args.period.seconds(rate), burst_time, self._search.unsearched
            )

    def run(self) -> None:
        """Listen until the count, the duration or Ctrl-C."""
        from ..radio.flowgraph import running

        listener, search, was_behind = self._listener, self._search, False
        status = StatusLine(lambda: listener.take_status() + self._skipped() + self._missed())
        with interruptions() as interrupted, running(self._receiver), status, search:
            self._announce()
            for found in search:
                if interrupted.is_set():
                    search.stop()
                if search.skipped and not was_behind:
                    was_behind = True
                    status.clear()
                    _radio.tell(self._behind())
                if found:
                    status.clear()
                    listener.take_status()  # the next one is about what follows these bursts
                    self._show(found)
                if self._has_enough():
                    return
                status.update()

    def summary(self) -> str:
        seconds = self._listener.detector.position / self._receiver.port.rate
        found = f"detections: {self._printer.count} in {seconds:.3f} s"
        return f"{found}, {self._listener.troubles()}{self._skipped()}{self._missed()}"

    def _skipped(self) -> str:
        skipped, heard = self._search.skipped, self._listener.detector.position
        return f", not searched: {skipped / heard:.0%}" if skipped else ""

    def _behind(self) -> str:
        cure = "the recording has them, for `detect`" if self._args.record else "or record with -o"
        return (
            "the search has fallen behind the radio, and skips samples; lower --rate, --ppm or "
            f"--max-cfo, raise --threads; {cure}"
        )

    def _announce(self) -> None:
        max_cfo = self._listener.detector.max_cfo
        _radio.tell(f"{self._receiver.port}\nsearching offsets up to ±{max_cfo:.0f} Hz")
        if is_virtual(self._args.args):
            _radio.tell("the virtual USRP hears `gr-zczseq tx` in another terminal")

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
