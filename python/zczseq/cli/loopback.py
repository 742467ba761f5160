# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq loopback`: send bursts from a radio to itself, and measure what comes back."""

import argparse
import dataclasses
import json
from typing import TYPE_CHECKING, Any

from .._units import fixed
from .options import _radio_options as options
from .options._arguments import add_json, read_design
from .printing._messages import tell
from .printing._status import StatusLine
from .running import _bug_report, _radio
from .running._interruptions import interruptions

if TYPE_CHECKING:
    from ..radio.listener import Listener
    from ..radio.loopback import Loopback
    from ..radio.loopback_result import Result

_BURSTS = 50


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_two_way_radio(parser)
    options.add_sending(parser, index="all", every="20ms", bursts=str(_BURSTS), lead=1.0)
    options.add_listening(parser)
    parser.add_argument(
        "--report",
        metavar="FILE",
        help="also save versions, settings and the result as JSON, for a bug report",
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    with _bug_report.reporting(args.report, overwrite=args.force) as saved:
        saved["options"] = {name: value for name, value in vars(args).items() if name != "run"}
        return _run(args, saved)


def _run(args: argparse.Namespace, saved: dict[str, Any]) -> int:
    preamble = read_design(args.design)
    saved["driver_warnings"] = []
    sink, source = _radio.open_both_ways(args, preamble, saved["driver_warnings"])
    from ..radio.loopback import Loopback

    saved |= {port.direction: _bug_report.describe(port) for port in (sink, source)}
    transmitter = _radio.make_transmitter(args, preamble, sink, usual_count=_BURSTS)
    with _radio.listening(
        args, preamble, source, _radio.free_running(args, preamble, source)
    ) as listener:
        loopback = Loopback(transmitter, source, listener)
        status = StatusLine(lambda: f"sent: {transmitter.sent}, found: {len(loopback.found)}")
        with interruptions() as interrupted, status:
            tell(f"{sink}\n{source}\n{transmitter}")
            result = loopback.run(interrupted.is_set, status.update)
    report = saved["result"] = _report(result, loopback, listener)
    saved["diagnoses"] = listener.detector.diagnoses
    print(json.dumps(report) if args.json else _table(report))
    if loopback.fell_behind:
        tell(
            f"the search fell behind the radio, so the result is for the first {result.sent} "
            "bursts; lower --rate, --ppm or --max-cfo, or raise --threads"
        )
    if result.strays and result.returned < result.sent and transmitter.is_timed:
        tell("a delay above half the period turns bursts into strays; try a longer --period")
    elif not (result.returned or transmitter.late or listener.detector.gaps):
        tell(f"{listener.take_status()}\ncheck the cable and connectors; raise the gains")
    _radio.advise(listener, transmitter)
    return 1 if result.faults else 0


def _report(result: "Result", loopback: "Loopback", listener: "Listener") -> dict[str, Any]:
    transmitter = loopback.transmitter
    return dataclasses.asdict(result) | {
        "late": transmitter.late,
        "underflows": transmitter.underflows,
        "overflows": listener.detector.gaps,
        "lost_samples": listener.detector.lost_samples,
        "clipped_samples": listener.meter.clipped,
        "samp_rate": transmitter.port.rate,
        "freq": transmitter.port.freq,
        "passed": not result.faults,
        "faults": result.faults,
    }


def _table(report: dict[str, Any]) -> str:
    rows = {"returned": "{returned} of {sent}", "strays": "{strays}"}
    if report["returned"]:
        delay = round(report["delay"] or 0, 3)
        known = f"{fixed(delay, 3)} samples ({fixed(delay / report['samp_rate'] * 1e6, 4)} us)"
        rows |= {
            "delay": "unknown, as the bursts were not timed" if report["delay"] is None else known,
            "jitter": "{jitter:.3f} samples rms",
            "offset": f"{fixed(report['cfo'], 1)} Hz",
            "SNR": "{snr_db:.1f} dB",
        }
        if len(report["gains_db"]) > 1:
            rows["channels"] = ", ".join(f"{gain:.1f}" for gain in report["gains_db"]) + " dBFS"
    rows |= {
        "late": "{late}",
        "underflows": "{underflows}",
        "overflows": "{overflows} ({lost_samples:,} samples lost)",
        "clipped": "{clipped_samples:,} samples",
        "verdict": "PASS" if report["passed"] else "FAIL: " + "; ".join(report["faults"]),
    }
    return "\n".join(f"{name:<11} {text.format(**report)}" for name, text in rows.items())
