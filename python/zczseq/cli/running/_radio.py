# SPDX-License-Identifier: GPL-3.0-or-later
"""Turning the options of a command into a radio, a transmitter and a listener."""

import argparse
import contextlib
import os
import sys
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..._lists import Preambles, band_share, design_rates, listed, longest_burst
from ...detection import SlotTracker, StreamDetector
from ...radio.arguments import parse_args
from ..options import _radio_options as options
from ..printing._messages import tell

if TYPE_CHECKING:
    from ...radio.listener import Listener
    from ...radio.port import Port
    from ...radio.transmitter import Transmitter

# GNU Radio logs to standard output, among the results, and repeats what we report. It and UHD
# read these as they load, which is why they are imported only in the functions.
_QUIET = {
    "GR_CONF_LOG_LOG_FILE": "stderr",
    "GR_CONF_LOG_LOG_LEVEL": "critical",
    "UHD_LOG_CONSOLE_LEVEL": "warning",
    "UHD_LOG_FASTPATH_DISABLE": "1",
}


def advise(listener: "Listener | None" = None, transmitter: "Transmitter | None" = None) -> None:
    """Say what to do about each trouble that a run has met."""
    if transmitter and (transmitter.late or transmitter.underflows):
        tell("this computer was late with some bursts; try a longer --lead or --period")
    if listener and listener.detector.gaps:
        threads = ", or more --threads" * isinstance(listener.detector, StreamDetector)
        tell(f"overflows lose bursts; try a lower --rate or --ppm{threads}")
    if listener and listener.meter.clipped:
        tell("clipping distorts bursts; lower the receive gain")
    if listener:
        for sentence in listener.feed.diagnoses.values():
            tell(sentence)


def open_ports(
    args: argparse.Namespace,
    preamble: Preambles,
    log: list[str] | None = None,
    **directions: tuple[float | None, str | None],
) -> list["Port"]:
    """Open `transmit`, `receive` or both, each given as (gain, antenna). See `open_radio`."""
    rate = options.asked_rate(args, preamble)
    if "gnuradio.gr" not in sys.modules:
        os.environ.update(_QUIET | os.environ)
    try:
        from ...radio import device
    except ImportError as error:
        raise OSError(f"this command needs GNU Radio 3.10: {error}") from None

    preambles = listed(preamble)
    band = band_share(preambles)
    tunings = {
        direction: device.Tuning(args.freq, rate, gain, antenna, args.channel, args.lo_offset, band)
        for direction, (gain, antenna) in directions.items()
    }
    ports = device.open_radio(
        args.args, clock_source=args.clock_source, time_source=args.time_source, log=log, **tunings
    )
    for own in design_rates(preambles):
        if abs(ports[0].rate / own - 1) > 1e-6:
            warnings.warn(
                f"the design is for {own / 1e6:g} MS/s; at this rate its band and its "
                f"gaps are scaled by {ports[0].rate / own:.4g}",
                stacklevel=1,
            )
    return ports


def open_both_ways(
    args: argparse.Namespace, preamble: Preambles, log: list[str] | None = None
) -> list["Port"]:
    """Open the transmit and the receive port of a radio with `add_two_way_radio`'s options."""
    tx_gain, rx_gain = (args.gain if own is None else own for own in (args.tx_gain, args.rx_gain))
    return open_ports(
        args, preamble, log, transmit=(tx_gain, args.tx_antenna), receive=(rx_gain, args.antenna)
    )


def make_transmitter(
    args: argparse.Namespace, preamble: Preambles, port: "Port", *, usual_count: int
) -> "Transmitter":
    """Return the transmitter that the sending options describe."""
    from ...radio.transmitter import Transmitter

    if args.untimed and "driver" not in parse_args(args.args):
        raise ValueError("--untimed is for a SoapySDR radio, with driver= in --args")
    preambles = listed(preamble)
    if args.period is None:  # stretched where a burst is too long for it
        padded = longest_burst(preambles) + 2 * args.pad
        period = max(args.usual_period.value, 2 * padded / port.rate)
    else:
        period = args.period.seconds(port.rate)
    return Transmitter(
        port,
        preamble,
        args.index or range(sum(each.size for each in preambles)),
        period=period,
        count=options.bursts_to_send(args, period) or usual_count,
        peak=args.peak,
        pad=args.pad,
        lead=args.lead,
        index_per_channel=args.index_per_channel,
        is_timed=not args.untimed,
    )


def search_options(args: argparse.Namespace, port: "Port") -> dict[str, Any]:
    """Return the options that any detector of this port takes."""
    rate = {} if args.false_alarm is None else {"false_alarm": args.false_alarm}
    max_cfo = options.max_cfo(args, port.freq)
    return {"samp_rate": port.rate, "max_cfo": max_cfo, "antennas": len(port.channels), **rate}


def free_running(
    args: argparse.Namespace, preamble: Preambles, port: "Port", indices: set[int] | None = None
) -> StreamDetector:
    """Return the stream detector that the options describe."""
    search = search_options(args, port)
    return StreamDetector(preamble, threads=args.threads, indices=indices, **search)


@contextlib.contextmanager
def listening(
    args: argparse.Namespace,
    preamble: Preambles,
    port: "Port",
    detector: StreamDetector | SlotTracker,
    delay: float = 0.0,
) -> Iterator["Listener"]:
    """Yield the listener that the options describe. What it records is kept, come what may."""
    from ...radio.listener import Listener

    if not port.has_clock:
        tell("this radio has no clock: times count its samples from 0, and losses are estimated")
    if args.record is None:
        yield Listener(detector, delay=delay)
        return
    from ...recordings import SigmfWriter  # only a recording needs the sigmf package

    with SigmfWriter(
        args.record,
        samp_rate=port.rate,
        preamble=preamble,
        format=args.format,
        frequency=port.freq,
        max_cfo=detector.max_cfo,
        hardware=port.hardware,
        channels=len(port.channels),
        overwrite=args.force,
        growing=True,
        as_antennas=True,
    ) as recording:
        yield Listener(detector, recording, delay)
    if recording.position:
        tell(f"recorded {recording.position:,} samples: {recording.meta_path}")
