# SPDX-License-Identifier: GPL-3.0-or-later
"""The report on a preamble that `design` and `inspect` print."""

import argparse
import dataclasses
import json
import math
import os
import statistics
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

from ... import _checks, design
from ..._lists import Preambles, first_number, listed
from ..._units import hertz, quantity, significant
from ...analysis.depth import BITS
from ...analysis.measured import zadoff_chu_roots
from ...analysis.report import (
    BACK_OFF_DB,
    DENSITY_LIMIT,
    LEAKAGE_DELAY,
    LEAKAGE_OFFSET,
    Analysis,
    analyze,
)
from ...interlace import Interlace
from ...tone_set import ToneSet
from ...waveform import Preamble
from ..options._arguments import add_json, number

_Rows = Iterator[tuple[str, str]]

_MOST_LISTED = 16  # offsets or roots


def add_report_options(parser: argparse.ArgumentParser) -> None:
    """Add the report's settings, --plot and --json."""
    parser.add_argument(
        "--back-off",
        type=number,
        default=BACK_OFF_DB,
        metavar="DB",
        help=f"of the amplifier behind which the depths are also given (default: {BACK_OFF_DB:g})",
    )
    parser.add_argument(
        "--density-limit",
        type=number,
        default=DENSITY_LIMIT,
        metavar="DBM",
        help=f"in any 1 MHz, for the allowed power (default: {DENSITY_LIMIT:g})",
    )
    parser.add_argument(
        "--channel-width",
        type=number,
        metavar="HZ",
        help="also give the occupied band as a share of this nominal width, as in 20M",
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
    if args.channel_width is not None:
        _checks.positive("--channel-width", args.channel_width, "20M")
    if args.plot is not None:
        from ...plots.saving import check_picture  # Matplotlib is slow to import

        check_picture(args.plot, overwrite=args.force)
        names = [design_file, *design_file.split(",")]
        if os.path.realpath(args.plot) in map(os.path.realpath, names):
            raise ValueError(f"--plot would replace the design {design_file}; name another file")


def report(preamble: Preambles, name: str, args: argparse.Namespace) -> list[Analysis]:
    """Print each preamble's figures and warnings, draw if that was asked for, and return them."""
    preambles = listed(preamble)
    settings = {
        "samp_rate": args.samp_rate,
        "back_off_db": args.back_off,
        "density_limit": args.density_limit,
    }
    analyses = [analyze(each, channel_width=args.channel_width, **settings) for each in preambles]
    for place, (each, analysis) in enumerate(zip(preambles, analyses, strict=True)):
        heading, keys, about = [("design", name)], {}, ""
        if len(preambles) > 1:
            first = first_number(preambles, place)
            keys, about = {"preamble": place, "first_index": first}, f"preamble {place}: "
            sent = f"a sender's index {first}" + f" to {first + each.size - 1}" * (each.size > 1)
            heading.append(("preamble", f"{place} of 0 to {len(preambles) - 1}; {sent}"))
        if args.json:
            print(_as_json(each, analysis, keys))
        else:
            print("\n" * bool(place) + _as_table(each, analysis, heading))
        for warning in analysis.warnings:
            warnings.warn(about + warning, stacklevel=1)
    if args.plot is not None:
        from ...plots.preamble import plot_preamble
        from ...plots.saving import save_picture

        figure = plot_preamble(preamble, title=name, **settings)
        save_picture(figure, args.plot, overwrite=args.force)
    return analyses


def _as_json(preamble: Preamble, analysis: Analysis, keys: dict[str, int]) -> str:
    layout: tuple[str, ...] = (
        "size",
        "fft_len",
        "cp_len",
        "repeats",
        "burst_len",
        "first_bin",
        "free_bins",
    )
    layout += ("rolloff", "guard_len", "zone")
    fields = {
        **keys,
        **_construction(preamble),
        **{key: getattr(preamble, key) for key in layout},
        **dataclasses.asdict(analysis),
    }
    # JSON has no infinity, so a leakage of nothing becomes null.
    return json.dumps({key: None if value == -math.inf else value for key, value in fields.items()})


def _construction(preamble: Preamble) -> dict[str, Any]:
    tones = preamble.sequence_set
    if not isinstance(tones, ToneSet):
        return dataclasses.asdict(tones.interlace)
    roots = [
        {"sequences": sequences, "delays": [preamble.fft_len * delay for delay in delays]}
        for sequences, delays, _ in tones.roots
    ]
    return {
        "length": tones.length,
        "tones": preamble.bins.size,
        "roots": roots,
        "zadoff_chu_roots": zadoff_chu_roots(tones),
    }


def _as_table(preamble: Preamble, analysis: Analysis, heading: list[tuple[str, str]]) -> str:
    is_custom = isinstance(preamble.sequence_set, ToneSet)
    sections = _layout, _zone, _measured if is_custom else _ghosts, _leakage, _signal, _free_ranges
    rows = [*heading, *(row for rows in sections for row in rows(preamble, analysis))]
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:{width}}  {text}" for label, text in rows)


def _layout(preamble: Preamble, analysis: Analysis) -> _Rows:
    tones = preamble.sequence_set
    symbols = f"{preamble.repeats} × " * (preamble.repeats > 1) + str(preamble.fft_len)
    yield "sequences", f"{tones.size} of length {tones.length}"
    yield from _roots(tones) if isinstance(tones, ToneSet) else _subbands(tones.interlace)
    span = f"{preamble.bins.size}, on bins {preamble.bins[0]} to {preamble.bins[-1]}"
    empty = preamble.bins.size - int(tones.modulation.any(axis=0).sum())
    yield "tones", span + f"; {empty} left empty" * bool(empty)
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


def _subbands(interlace: Interlace) -> _Rows:
    yield "subbands", f"{interlace.subbands} of size {interlace.subband_size}"
    yield "offsets", _listing(interlace.offsets)


def _roots(tones: ToneSet) -> _Rows:
    if physical := zadoff_chu_roots(tones):
        yield "roots", f"{len(physical)}: Zadoff-Chu {_listing(physical)}"
    if (most := max(len(root.sequences) for root in tones.roots)) > 1:
        if not physical:
            yield "roots", str(len(tones.roots))
        apart = f"{tones.period * tones.length:.6g} chips apart or more"
        yield "cyclic shifts", f"up to {most} of a root, {apart}"


def _zone(preamble: Preamble, analysis: Analysis) -> _Rows:
    chips: float = min(analysis.zaz, analysis.zccz)
    if isinstance(preamble.sequence_set, ToneSet):
        chips = preamble.zone / preamble.chip_len
    zone = f"{round(chips, 2):.10g} chips = {chips * preamble.chip_len:.6g} samples"
    if analysis.zone_seconds and analysis.zone_metres:
        zone += (
            f" = {_microseconds(analysis.zone_seconds)} = {_four_digits(analysis.zone_metres)} m"
        )
    yield "zone", zone


def _ghosts(preamble: Preamble, analysis: Analysis) -> _Rows:
    cross = f"cross {analysis.zccz}, " * (preamble.size > 1)
    yield "zone in chips", f"auto {analysis.zaz}, {cross}bound {analysis.bound:.6g}"
    lowest = design.welch_bound(preamble.interlace.subband_size, preamble.size)
    yield "auto ghost", f"{analysis.auto_ghost:.3f} of the peak; bound {lowest:.3f}"
    if preamble.size > 1:
        yield "cross ghost", f"{analysis.cross_ghost:.3f} of the peak"


def _measured(preamble: Preamble, analysis: Analysis) -> _Rows:
    zones = {"auto": analysis.zaz or None}
    if preamble.size > 1:
        zones["cross"] = None if analysis.zccz < 0 else analysis.zccz
    texts = (f"{kind} {'none' if k is None else f'to {k} chips'}" for kind, k in zones.items())
    yield "exact zeros", ", ".join(texts)
    yield "auto ghost", f"{analysis.auto_ghost:.3f} of the peak"
    if preamble.size > 1:
        has_both = analysis.root_ghost and analysis.root_ghost < analysis.cross_ghost
        between = f"; {analysis.root_ghost:.3f} between roots" if has_both else ""
        yield "cross ghost", f"{analysis.cross_ghost:.3f} of the peak{between}"


def _leakage(preamble: Preamble, analysis: Analysis) -> _Rows:
    if preamble.size > 1:
        yield "delay leakage", f"{_level(analysis.delay_leakage_db)} at {LEAKAGE_DELAY} chips"
    offset = f"{LEAKAGE_OFFSET} subcarriers"
    if analysis.subcarrier_spacing:
        offset += f" = {hertz(LEAKAGE_OFFSET * analysis.subcarrier_spacing)}"
    yield "carrier leakage", f"{_level(analysis.cfo_leakage_db)} at an offset of {offset}"


def _signal(preamble: Preamble, analysis: Analysis) -> _Rows:
    after_dac = f"{analysis.oversampled_papr_db:.2f} dB after the DAC"
    yield "PAPR", f"{analysis.papr_db:.2f} dB at the chips, {after_dac}"
    metrics = analysis.cubic_metric_db
    spread = f" at worst, {statistics.median(metrics):.2f} dB in the median" * (preamble.size > 1)
    yield "cubic metric", f"{max(metrics):.2f} dB{spread}"
    if analysis.allowed_power_dbm is not None:
        limit = f"{analysis.density_limit:g} dBm/MHz"
        yield "allowed power", f"{analysis.allowed_power_dbm:.1f} dBm under a limit of {limit}"
    width = f" = {hertz(analysis.occupied_bandwidth)}" if analysis.occupied_bandwidth else ""
    if analysis.channel_share and analysis.channel_width:
        width += f" = {100 * analysis.channel_share:.1f} % of {hertz(analysis.channel_width)}"
    yield "99 % bandwidth", f"{100 * analysis.occupied_fraction:.1f} % of the sample rate{width}"
    beside, outside = _level(analysis.next_interlace_db), _level(analysis.out_of_band_db)
    if isinstance(preamble.sequence_set, ToneSet):
        yield "spill", f"{outside} of the energy out of band"
    else:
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


def _listing(numbers: Sequence[int]) -> str:
    return ", ".join(map(str, numbers[:_MOST_LISTED])) + ", ..." * (len(numbers) > _MOST_LISTED)


def _down(depth: float) -> str:
    return f"{abs(depth):.1f} dB {'down' if depth >= 0 else 'up'}"


def _microseconds(seconds: float) -> str:
    return f"{_four_digits(1e6 * seconds)} µs"


def _four_digits(value: float) -> str:
    return f"{significant(value, 4):.12g}"


def _level(decibels: float) -> str:
    return f"{decibels:.1f} dB" if math.isfinite(decibels) else "none"
