"""The report on a preamble that `design` and `inspect` print."""

import argparse
import dataclasses
import json
import math
import warnings
from collections.abc import Iterator
from pathlib import Path

from .. import design
from .._units import hertz, quantity
from ..analysis.report import LEAKAGE_DELAY, LEAKAGE_OFFSET, Analysis, analyze
from ..waveform import Preamble
from ._arguments import add_json

_Rows = Iterator[tuple[str, str]]

_MAX_LISTED_OFFSETS = 16


def add_report_options(parser: argparse.ArgumentParser) -> None:
    """Add --plot and --json."""
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="draw the spectrum, envelope, correlations and delay-Doppler map (.png, .pdf, .svg)",
    )
    add_json(parser)


def check_plot(args: argparse.Namespace, design_file: str) -> None:
    """Fail before any long work if the picture could not be saved."""
    if args.plot is not None:
        from ..plots.saving import check_picture  # Matplotlib is slow to import

        check_picture(args.plot, overwrite=args.force)
        if Path(args.plot).resolve() == Path(design_file).resolve():
            raise ValueError(f"--plot would replace the design {design_file}; name another file")


def report(preamble: Preamble, name: str, args: argparse.Namespace) -> None:
    """Print the preamble's figures and warnings, and draw it if that was asked for."""
    analysis = analyze(preamble, samp_rate=args.samp_rate)
    print(_as_json(preamble, analysis) if args.json else _as_table(preamble, name, analysis))
    for warning in analysis.warnings:
        warnings.warn(warning, stacklevel=1)
    if args.plot is not None:
        from ..plots.preamble import plot_preamble
        from ..plots.saving import save_picture

        figure = plot_preamble(preamble, samp_rate=args.samp_rate, title=name)
        save_picture(figure, args.plot, overwrite=args.force)


def _as_json(preamble: Preamble, analysis: Analysis) -> str:
    layout = ("size", "fft_len", "cp_len", "repeats", "burst_len", "first_bin", "free_bins")
    fields = {
        **dataclasses.asdict(preamble.interlace),
        **{key: getattr(preamble, key) for key in layout},
        **dataclasses.asdict(analysis),
    }
    # JSON has no infinity, so a leakage of nothing becomes null.
    return json.dumps({key: None if value == -math.inf else value for key, value in fields.items()})


def _as_table(preamble: Preamble, name: str, analysis: Analysis) -> str:
    sections = _layout, _correlation, _signal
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
    samples = f"{preamble.cp_len} + {symbols} samples"
    yield "burst", samples + (f" = {_microseconds(analysis.duration)}" if analysis.duration else "")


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
    spacing = analysis.subcarrier_spacing
    for (low, high), depth in zip(preamble.free_bins, analysis.free_depth_db, strict=True):
        edges = sorted({low, high})
        span = f"bin{'s' * (low < high)} " + " to ".join(f"{edge:.6g}" for edge in edges)
        if spacing:
            span = f"{' to '.join(hertz(edge * spacing) for edge in edges)} ({span})"
        level = f"{abs(depth):.1f} dB {'down' if depth >= 0 else 'up'}"
        yield "kept free", f"{span}: a burst is {level} there"


def _microseconds(seconds: float) -> str:
    return f"{_four_digits(1e6 * seconds)} µs"


def _four_digits(value: float) -> str:
    return f"{float(f'{value:.4g}'):.12g}"


def _level(decibels: float) -> str:
    return f"{decibels:.1f} dB" if math.isfinite(decibels) else "none"
