# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr-zczseq sound`: turn a recording of periodic bursts into channels."""

import argparse
import json
import math
from typing import Any

from .. import sounding
from .._units import hertz, seconds
from ..sounding import files
from .options._arguments import add_force, add_json, number
from .options._recording import add_recording, file_rate, search_options
from .options._spans import period
from .printing._messages import remark
from .printing._progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording(parser, usage="--period PERIOD [-o OUT] [options]", channels="all")
    add = parser.add_argument
    add(
        "--period",
        type=period,
        required=True,
        metavar="PERIOD",
        help="from burst to burst, in samples or as a time such as 10ms",
    )
    add(
        "--max-cfo",
        type=number,
        metavar="HZ",
        help="the carrier offset to search (default: as recorded, else four subcarriers)",
    )
    add(
        "--calibration",
        metavar="FILE",
        help="a recording through cables, or its sounding, to take the radios' own response out",
    )
    add("-o", "--output", metavar="OUT", help="save the channels as .npz, .mat or .h5")
    add("--plot", metavar="FILE", help="save a picture of the channels")
    add_json(parser)
    add_force(parser)


def run(args: argparse.Namespace) -> int:
    options = search_options(args, "sound")
    if args.output:
        files.check_path(args.output, overwrite=args.force)
    if args.plot:
        from ..plots.saving import check_picture, save_picture
        from ..plots.sounding import plot_sounding

        check_picture(args.plot, overwrite=args.force)
    cable = _calibration(args) if args.calibration else None
    channels = _sound(args, options)
    channels = channels.calibrated_by(cable) if cable else channels
    if args.output:
        sounding.save(channels, args.output, overwrite=args.force)
    if args.plot:
        picture = plot_sounding(channels, options["recording"].name)
        save_picture(picture, args.plot, overwrite=args.force)
    rows = channels.summary()
    print("\n".join(map(_as_json, rows)) if args.json else _table(rows))
    slots, _, antennas, _ = channels.frequency_response.shape
    remark(f"slots: {slots:,}, antennas: {antennas}, drift {channels.drift_ppm:+.2f} ppm")
    if any(math.isnan(row["doppler_spread"]) for row in rows):
        remark("no Doppler spread where the slots are too slow or too few; shorten the period")
    return 0


def _calibration(args: argparse.Namespace) -> sounding.Sounding:
    if files.is_sounding(args.calibration):
        return sounding.load(args.calibration)
    return _sound(args, search_options(args, "sound", args.calibration))


def _sound(args: argparse.Namespace, options: dict[str, Any]) -> sounding.Sounding:
    recording = options["recording"]
    with progress_bar(recording.length, "S") as bar:
        return sounding.sound(
            **options,
            period=args.period.samples(file_rate(options)),
            max_cfo=args.max_cfo,
            watch=lambda _, samples: bar.update(samples.shape[1]),
        )


def _as_json(row: dict[str, float]) -> str:
    return json.dumps(
        {name: value if math.isfinite(value) else None for name, value in row.items()}
    )


def _table(rows: list[dict[str, float]]) -> str:
    lines = ["index   slots  SNR (dB)  gain (dB)  mean delay  RMS spread  coherence  Doppler RMS"]
    for row in rows:
        band, doppler = row["coherence_bandwidth"], row["doppler_spread"]
        lines.append(
            f"{row['index']:5}  {row['slots']:6}  {row['snr_db']:8.1f}  {row['path_gain_db']:9.1f}"
            f"  {_delay(row['mean_delay']):>10}  {_delay(row['rms_delay_spread']):>10}  "
            f"{hertz(band) if math.isfinite(band) else '> band':>9}  "
            f"{f'{doppler:.1f} Hz' if math.isfinite(doppler) else 'unknown':>11}"
        )
    return "\n".join(lines)


def _delay(value: float) -> str:
    return seconds(round(value, 10) + 0.0)
