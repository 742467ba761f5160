# SPDX-License-Identifier: GPL-3.0-or-later
"""A preamble's figures as tables for people to read."""

import math
import statistics
from collections.abc import Iterator, Sequence

from ... import design
from ..._units import hertz, quantity, seconds, significant
from ...analysis.depth import BITS
from ...analysis.measured import zadoff_chu_roots
from ...analysis.report import (
    LEAKAGE_DELAY,
    LEAKAGE_OFFSET,
    Analysis,
)
from ...design.alternatives import Metrics, shared_tones
from ...interlace import Interlace
from ...tone_set import ToneSet
from ...waveform import Preamble

_Rows = Iterator[tuple[str, str]]

_MOST_LISTED = 16  # offsets or roots


def report_table(preamble: Preamble, analysis: Analysis, heading: list[tuple[str, str]]) -> str:
    """Return a label and a text on each line, below the rows of `heading`."""
    is_custom = isinstance(preamble.sequence_set, ToneSet)
    sections = _layout, _zone, _measured if is_custom else _ghosts, _leakage, _signal, _free_ranges
    rows = [*heading, *(row for rows in sections for row in rows(preamble, analysis))]
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:{width}}  {text}" for label, text in rows)


def alternatives_table(chosen: Preamble, others: list[Preamble]) -> str:
    """Return a line for each design that the search weighed, the longest burst first."""
    lines = ["\n     burst  tones  PAPR (dB)  auto ghost  cross ghost  shared tones"]
    for each in sorted([chosen, *others], key=lambda each: -each.burst_len):
        burst_len, papr_db, auto, cross = Metrics.of(each)
        burst, mark = seconds(burst_len / (each.samp_rate or 1)), "  this design" * (each is chosen)
        lines.append(
            f"{burst:>10}  {each.bins.size:5}  {papr_db:9.1f}  {auto:10.3f}  {cross:11.3f}  "
            f"{shared_tones(each):12.0%}{mark}"
        )
    lines.append(
        "shared tones make ghosts at a carrier offset; --max-duration asks for a shorter one"
    )
    return "\n".join(lines)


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
    chips = analysis.zone_chips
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


def _microseconds(duration: float) -> str:
    return f"{_four_digits(1e6 * duration)} µs"


def _four_digits(value: float) -> str:
    return f"{significant(value, 4):.12g}"


def _level(decibels: float) -> str:
    return f"{decibels:.1f} dB" if math.isfinite(decibels) else "none"
