"""The report on a preamble that `design` and `inspect` print."""

import argparse
import dataclasses
import json
import math
import warnings
from collections.abc import Iterator
from pathlib import Path

from .. import _checks, design
from .._units import hertz, quantity
from ..analysis.depth import BITS
from ..analysis.report import BACK_OFF_DB, LEAKAGE_DELAY, LEAKAGE_OFFSET, Analysis, analyze
from ..waveform import Preamble
from ._arguments import add_json, number

_Rows = Iterator[tuple[str, str]]

_MAX_LISTED_OFFSETS = 16


def add_report_options(parser: argparse.ArgumentParser) -> None:
    """Add --back-off, --plot and --json."""
    parser.add_argument(
        "--back-off",
        type=number,
        default=BACK_OFF_DB,
        metavar="DB",
        help=f"of the amplifier behind which the depths are also given (default: {BACK_OFF_DB:g})",
    )
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the spectrum, envelope, correlations and delay-Doppler map (.png, .pdf, .svg)",
    )
    add_json(parser)


def check_report(args: argparse.Namespace, design_file: str) -> None:
    """Fail before any long work if the report could not be made."""
    _checks.real("--back-off", args.back_off, 0, 60)
    if args.plot is not None:
        from ..plots.saving import check_picture  # Matplotlib is slow to import

        check_picture(args.plot, overwrite=args.force)
        if Path(args.plot).resolve() == Path(design_file).resolve():
            raise ValueError(f"--plot would replace the design {design_file}; name another file")


def report(preamble: Preamble, name: str, args: argparse.Namespace) -> Analysis:
    """Print the preamble's figures and warnings, draw it if that was asked for, and return them."""
    analysis = analyze(preamble, samp_rate=args.samp_rate, back_off_db=args.back_off)
    print(_as_json(preamble, analysis) if args.json else _as_table(preamble, name, analysis))
    for warning in analysis.warnings:
        warnings.warn(warning, stacklevel=1)
    if args.plot is not None:
        from ..plots.preamble import plot_preamble
        from ..plots.saving import save_picture

        figure = plot_preamble(
            preamble, samp_rate=args.samp_rate, title=name, back_off_db=args.back_off
        )
        save_picture(figure, args.plot, overwrite=args.force)
    return analysis


def _as_json(preamble: Preamble, analysis: Analysis) -> str:
    layout: tuple[str, ...] = (
        "size",
        "fft_len",
        "cp_len",
        "repeats",
        "burst_len",
        "first_bin",
        "free_bins",
    )
    layout += ("rolloff", "guard_len")
    fields = {
        **dataclasses.asdict(preamble.interlace),
        **{key: getattr(preamble, key) for key in layout},
        **dataclasses.asdict(analysis),
    }
    # JSON has no infinity, so a leakage of nothing becomes null.
    return json.dumps({key: None if value == -math.inf else value for key, value in fields.items()})


def _as_table(preamble: Preamble, name: str, analysis: Analysis) -> str:
    sections = _layout, _correlation, _signal, _free_ranges
    rows = [("design", name), *(row for rows in sections for row in rows(preamble, analysis))]
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:{width}}  {text}" for label, text in rows)


def _layout(preamble: Preamble, analysis: Analysis) -> _Rows:
    interlace = preamble.interlace
    offsets = ", ".join(map(str, interlace.offsets[:_MAX_LISTED_OFFSETS]))
    more = ", ..." * (interlace.size > _MAX_LISTED_OFFSETS)
    symbols = f"{preamble.repeats} × " * (preamble.repeats > 1) + str(preamble.fft_len)
    yield "sequences", f"{interlace.size} of length {interlace.length}"
    yield "subbands", f"{interlace.subbands} of size {interlace.subband_size}"
    yield "offsets", offsets + more
    yield "tones", f"{preamble.bins.size}, on bins {preamble.bins[0]} to {preamble.bins[-1]}"
    if analysis.samp_rate and analysis.subcarrier_spacing:
        spacing = hertz(analysis.subcarrier_spacing)
        yield "sample rate", f"{quantity(analysis.samp_rate, 'S/s')}; subcarriers {spacing} apart"
    tail = f" + {preamble.tail_len}" if preamble.rolloff else ""
    samples = f"{preamble.cp_len} + {symbols}{tail} samples"
    yield "burst", samples + (f" = {_microseconds(analysis.duration)}" if analysis.duration else "")
    if preamble.rolloff:
        guard = f"{preamble.guard_len} samples"
        if analysis.samp_rate:
            guard += f" = {_microseconds(preamble.guard_len / analysis.samp_rate)}"
        yield "window", f"rolloff {preamble.rolloff}; the prefix guards against echoes of {guard}"


def _correlation(preamble: Preamble, analysis: Analysis) -> _Rows:
    chips = min(analysis.zaz, analysis.zccz)
    zone = f"{chips} chips = {chips * preamble.chip_len:.6g} samples"
    if analysis.zone_seconds and analysis.zone_metres:
        zone += (
            f" = {_microseconds(analysis.zone_seconds)} = {_four_digits(analysis.zone_metres)} m"
        )
    yield "zone", zone
    cross = f"cross {analysis.zccz}, " * (preamble.size > 1)
    yield "zone in chips", f"auto {analysis.zaz}, {cross}bound {analysis.bound:.6g}"
    lowest = design.welch_bound(preamble.interlace.subband_size, preamble.size)
    yield "auto ghost", f"{analysis.auto_ghost:.3f} of the peak; bound {lowest:.3f}"
    if preamble.size > 1:
        yield "cross ghost", f"{analysis.cross_ghost:.3f} of the peak"
        yield "delay leakage", f"{_level(analysis.delay_leakage_db)} at {LEAKAGE_DELAY} chips"
    offset = f"{LEAKAGE_OFFSET} subcarriers"
    if analysis.subcarrier_spacing:
        offset += f" = {hertz(LEAKAGE_OFFSET * analysis.subcarrier_spacing)}"
    yield "carrier leakage", f"{_level(analysis.cfo_leakage_db)} at an offset of {offset}"


def _signal(preamble: Preamble, analysis: Analysis) -> _Rows:
    after_dac = f"{analysis.oversampled_papr_db:.2f} dB after the DAC"
    yield "PAPR", f"{analysis.papr_db:.2f} dB at the chips, {after_dac}"
    width = f" = {hertz(analysis.occupied_bandwidth)}" if analysis.occupied_bandwidth else ""
    yield "99 % bandwidth", f"{100 * analysis.occupied_fraction:.1f} % of the sample rate{width}"
    beside, outside = _level(analysis.next_interlace_db), _level(analysis.out_of_band_db)
    yield "spill", f"{beside} of the energy in the next interlace, {outside} out of band"


def _free_ranges(preamble: Preamble, analysis: Analysis) -> _Rows:
    spacing = analysis.subcarrier_spacing
    for k, (low, high) in enumerate(preamble.free_bins):
        edges = sorted({low, high})
        span = f"bin{'s' * (low < high)} " + " to ".join(f"{edge:.6g}" for edge in edges)
        if spacing:
            span = f"{' to '.join(hertz(edge * spacing) for edge in edges)} ({span})"
        worst, mean = _down(analysis.worst_depth_db[k]), _down(analysis.free_depth_db[k])
        yield "kept free", f"{span}: a burst is {mean} there in the mean"
        amplifier = f"behind an amplifier at {analysis.back_off_db:g} dB of back-off"
        amplified, quantised = analysis.amplified_depth_db[k], analysis.quantised_depth_db[k]
        yield "  worst point", f"{worst}; {_down(quantised)} at {BITS} bits"
        yield "", f"{_down(amplified)} {amplifier}"


def _down(depth: float) -> str:
    return f"{abs(depth):.1f} dB {'down' if depth >= 0 else 'up'}"


def _microseconds(seconds: float) -> str:
    return f"{_four_digits(1e6 * seconds)} µs"


def _four_digits(value: float) -> str:
    return f"{float(f'{value:.4g}'):.12g}"


def _level(decibels: float) -> str:
    return f"{decibels:.1f} dB" if math.isfinite(decibels) else "none"
