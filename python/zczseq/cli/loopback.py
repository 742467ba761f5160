"""`gr-zczseq loopback`: send bursts from a USRP to itself, and judge what comes back."""

import argparse
import dataclasses
import json
from typing import TYPE_CHECKING, Any

from .. import design
from . import _radio
from . import _radio_options as options
from ._arguments import add_json, number
from ._interruptions import interruptions
from ._status import StatusLine

if TYPE_CHECKING:
    from ..radio.listener import Listener
    from ..radio.loopback import Loopback, Verdict

_BURSTS = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = options.add_radio(parser, antenna="receive").add_argument
    add("--tx-antenna", metavar="NAME", help="the transmit connector (default: the radio's own)")
    add("--tx-gain", type=number, metavar="DB", help="in place of --gain, for sending")
    add("--rx-gain", type=number, metavar="DB", help="in place of --gain, for receiving")
    options.add_sending(parser, index="all", every="20ms", bursts=str(_BURSTS), lead=1.0)
    options.add_listening(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    preamble = design.resolve(args.design)
    tx_gain, rx_gain = (args.gain if own is None else own for own in (args.tx_gain, args.rx_gain))
    sink, source = _radio.open_ports(
        args, preamble, transmit=(tx_gain, args.tx_antenna), receive=(rx_gain, args.antenna)
    )
    from ..radio.loopback import Loopback

    transmitter = _radio.make_transmitter(args, preamble, sink, usual_count=_BURSTS)
    with _radio.listening(args, preamble, source) as listener:
        loopback = Loopback(transmitter, source, listener)
        status = StatusLine(lambda: f"sent: {transmitter.sent}, found: {len(loopback.found)}")
        with interruptions() as interrupted, status:
            _radio.tell(f"{sink}\n{source}\n{transmitter}")
            verdict = loopback.run(interrupted.is_set, status.update)
    report = _report(verdict, loopback, listener)
    print(json.dumps(report) if args.json else _table(report))
    if verdict.strays and verdict.returned < verdict.sent:
        _radio.tell("a delay above half the period turns bursts into strays; try a longer --period")
    elif not (verdict.returned or transmitter.late or listener.detector.gaps):
        _radio.tell(f"{listener.take_status()}\ncheck the cable and connectors; raise the gains")
    _radio.advise(listener, transmitter)
    return 1 if verdict.faults else 0


def _report(verdict: "Verdict", loopback: "Loopback", listener: "Listener") -> dict[str, Any]:
    transmitter = loopback.transmitter
    return dataclasses.asdict(verdict) | {
        "late": transmitter.late,
        "underflows": transmitter.monitor.underflows(),
        "overflows": listener.detector.gaps,
        "lost_samples": listener.detector.lost_samples,
        "clipped_samples": listener.meter.clipped,
        "samp_rate": transmitter.port.rate,
        "freq": transmitter.port.freq,
        "passed": not verdict.faults,
        "faults": verdict.faults,
    }


def _table(report: dict[str, Any]) -> str:
    rows = {"returned": "{returned} of {sent}", "strays": "{strays}"}
    if report["returned"]:
        # Adding zero clears the sign of −0.0.
        delay, cfo = round(report["delay"], 3) + 0.0, round(report["cfo"], 1) + 0.0
        rows |= {
            "delay": f"{delay:.3f} samples ({delay / report['samp_rate'] * 1e6:.4f} us)",
            "jitter": "{jitter:.3f} samples rms",
            "offset": f"{cfo:.1f} Hz",
            "SNR": "{snr_db:.1f} dB",
        }
    rows |= {
        "late": "{late}",
        "underflows": "{underflows}",
        "overflows": "{overflows} ({lost_samples:,} samples lost)",
        "clipped": "{clipped_samples:,} samples",
        "verdict": "PASS" if report["passed"] else "FAIL: " + "; ".join(report["faults"]),
    }
    return "\n".join(f"{name:<11} {text.format(**report)}" for name, text in rows.items())
