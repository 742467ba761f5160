# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq tx`: send timed bursts from a radio."""

import argparse
import json
import time
from typing import TYPE_CHECKING

from .._times import split_time
from .options import _radio_options as options
from .options._arguments import add_json, read_design
from .printing._messages import tell
from .printing._status import StatusLine
from .running import _radio
from .running._interruptions import interruptions

if TYPE_CHECKING:
    from ..radio.transmitter import Transmitter

_POLL = 0.05  # seconds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_radio(parser, antenna="transmit")
    options.add_sending(parser, index="0", every="100ms", bursts="until Ctrl-C", lead=0.5)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    preamble = read_design(args.design)
    (port,) = _radio.open_ports(args, preamble, transmit=(args.gain, args.antenna))
    transmitter = _radio.make_transmitter(args, preamble, port, usual_count=0)
    _send(transmitter)
    print(json.dumps(_report(transmitter)) if args.json else _counts(transmitter))
    _radio.advise(transmitter=transmitter)
    return 0


def _send(transmitter: "Transmitter") -> None:
    from ..radio.flowgraph import running

    with interruptions() as interrupted, StatusLine(lambda: _counts(transmitter)) as status:
        tell(f"{transmitter.port}\n{transmitter}")
        with running(transmitter):
            while not interrupted.is_set() and not transmitter.has_finished():
                status.update()
                time.sleep(_POLL)
        while not transmitter.has_caught_up():  # closing the radio would cut off what it holds
            time.sleep(_POLL)


def _counts(transmitter: "Transmitter") -> str:
    return (
        f"bursts sent: {transmitter.sent}, late: {transmitter.late}, "
        f"underflows: {transmitter.underflows}"
    )


def _report(transmitter: "Transmitter") -> dict[str, object]:
    return {
        "sent": transmitter.sent,
        "late": transmitter.late,
        "underflows": transmitter.underflows,
        "time": split_time(transmitter.time_of(0))
        if transmitter.sent and transmitter.is_timed
        else None,
        "period": float(transmitter.period),
        "samp_rate": transmitter.port.rate,
        "freq": transmitter.port.freq,
    }
