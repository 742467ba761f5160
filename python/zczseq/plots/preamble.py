# SPDX-License-Identifier: GPL-3.0-or-later
"""A preamble's spectrum, envelope, correlations and delay–Doppler map."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from numpy.typing import NDArray

from .. import _checks
from .._lists import Preambles, listed
from .._units import hertz
from ..analysis import Analysis, analyze, measured
from ..analysis.depth import BITS
from ..analysis.envelope import OVERSAMPLING, envelope
from ..analysis.ghosts import ambiguity, auto_ghosts, cross_ghosts, near_correlations
from ..analysis.report import BACK_OFF_DB, DENSITY_LIMIT
from ..analysis.spectrum import energy_density
from ..sets import SequenceSet
from ..tone_set import ToneSet
from ..waveform import Preamble
from ._levels import decibels

_Reals = NDArray[np.float64]

_MAX_POINTS = 20_000  # in one curve
_MAP_COLUMNS = 300
_MAP_OFFSETS = np.linspace(-4, 4, 65)  # subcarriers
_MAP_WORK = 2**27  # samples to transform; a large design gets fewer rows
_FLOOR_DB = -50
_MIN_POWER = 1e-12
_MAX_ROWS = 64
_ZONE = {"color": "tab:green", "alpha": 0.2, "linewidth": 0, "label": "zone"}


def plot_preamble(
    preamble: Preambles,
    *,
    samp_rate: float | None = None,
    title: str = "",
    back_off_db: float = BACK_OFF_DB,
    density_limit: float = DENSITY_LIMIT,
) -> Figure:
    """Return the picture. With a sample rate, its axes are in seconds and hertz.

    A list gets a row for each preamble, with its spectrum and its correlations.
    """
    preambles = listed(preamble)
    _checks.integer("for a picture, the number of designs", len(preambles), high=_MAX_ROWS)
    longest = max(each.sequence_set.length for each in preambles)
    _checks.fits(f"for a picture, {OVERSAMPLING} × N", OVERSAMPLING * longest)
    is_list = len(preambles) > 1
    figure = Figure(figsize=(12, 2.7 * len(preambles) if is_list else 9.5), layout="constrained")
    figure.suptitle(title, parse_math=False)
    panels: Any = [["spectrum", "envelope"], ["far", "near"], ["map", "map"]]
    rows = figure.subplots(len(preambles), 2) if is_list else ()
    for place, each in enumerate(preambles):
        analysis = analyze(
            each, samp_rate=samp_rate, back_off_db=back_off_db, density_limit=density_limit
        )
        if is_list:
            spectrum, far = rows[place]
            _draw({"spectrum": spectrum, "far": far}, each, analysis)
            far.set_title(f"Preamble {place}: periodic correlation at whole chips")
        else:
            _draw(figure.subplot_mosaic(panels), each, analysis)
    return figure


def _draw(axes: dict[Any, Axes], preamble: Preamble, analysis: Analysis) -> None:
    sequences = preamble.sequence_set
    zone = min(analysis.zone_chips, sequences.length / 2)
    chip = preamble.chip_len / analysis.samp_rate if analysis.samp_rate else None
    draw_spectrum(axes["spectrum"], preamble, analysis)
    _draw_ghosts(axes["far"], sequences, zone, chip)
    if "map" in axes:
        _draw_envelope(axes["envelope"], preamble, analysis, chip)
        _draw_zone(axes["near"], preamble, zone, chip)
        _draw_map(axes.pop("map"), preamble, chip, analysis.subcarrier_spacing)
    for each in axes.values():
        each.grid(alpha=0.3)
        if each.get_legend_handles_labels()[0]:
            each.legend(loc="upper right", ncols=3, fontsize="small")


def draw_spectrum(axes: Axes, preamble: Preamble, analysis: Analysis) -> None:
    """Draw the highest of the sequences' spectra, and the worst point of each free range."""
    scale = _label(axes.xaxis, "frequency", analysis.subcarrier_spacing, "Hz", "bins")
    bins, density = energy_density(preamble, 0)
    for index in range(1, preamble.size):
        density = np.maximum(density, energy_density(preamble, index)[1])
    bins = (bins + preamble.fft_len / 2) % preamble.fft_len - preamble.fft_len / 2
    bins, density = _thinned(np.sort(bins), density[bins.argsort()], _MAX_POINTS)
    level = decibels(density, _MIN_POWER)
    axes.plot(scale * bins, level, linewidth=0.5)
    middles = scale * np.mean(preamble.free_bins or np.empty((0, 2)), axis=1)
    for low, high in preamble.free_bins:
        axes.axvspan(scale * low, scale * high, color="tab:red", alpha=0.3)
    marks = (
        (analysis.worst_depth_db, "ok", "at worst"),
        (analysis.amplified_depth_db, "^C1", f"{analysis.back_off_db:g} dB back-off"),
        (analysis.quantised_depth_db, "xC2", f"{BITS} bits"),
    )
    for depths, style, name in marks if preamble.free_bins else ():
        axes.plot(
            middles, np.negative(depths), style, markersize=5, label=f"{name}: {-min(depths):.0f}"
        )
    beside = f"{analysis.next_interlace_db:.0f} dB in the next interlace, "
    beside *= isinstance(preamble.sequence_set, SequenceSet)
    title = f"Spectrum: {beside}{analysis.out_of_band_db:.0f} dB out of band"
    if analysis.allowed_power_dbm is not None and analysis.occupied_bandwidth:
        title += (
            f"\n99 % in {hertz(analysis.occupied_bandwidth)}; {analysis.allowed_power_dbm:.1f} dBm "
            f"allowed at {analysis.density_limit:g} dBm/MHz"
        )
    axes.set(title=title, ylabel="dB over the band's mean")
    floor = min(_FLOOR_DB, -max(analysis.worst_depth_db, default=0) - 20)
    axes.set(xlim=(scale * bins[0], scale * bins[-1]), ylim=(max(floor, -130), level.max() + 14))


def _draw_envelope(axes: Axes, preamble: Preamble, analysis: Analysis, chip: float | None) -> None:
    scale = _label(axes.xaxis, "time", chip, "s", "chips")
    power = max(
        (envelope(row, OVERSAMPLING) for row in preamble.sequence_set.sequences), key=np.max
    )
    times = scale * np.arange(power.size) / OVERSAMPLING
    axes.plot(*_thinned(times, np.sqrt(power), _MAX_POINTS), linewidth=0.4, label="after the DAC")
    at_chips = _thinned(times[::OVERSAMPLING], np.sqrt(power[::OVERSAMPLING]), _MAX_POINTS)
    axes.plot(*at_chips, ".", markersize=2.5, label="at the chips")
    metric = f"the set's cubic metric is at most {max(analysis.cubic_metric_db):.2f} dB"
    axes.set(title=f"Envelope of the symbol with the highest peak\n{metric}")
    axes.set(ylabel="magnitude / RMS")
    axes.set(xlim=(0, times[-1]), ylim=(0, 1.2 * math.sqrt(power.max())))


def _draw_ghosts(
    axes: Axes, sequences: SequenceSet | ToneSet, zone: float, chip: float | None
) -> None:
    scale = _label(axes.xaxis, "delay", chip, "s", "chips")
    if isinstance(sequences, ToneSet):
        _draw_measured(axes, sequences, scale)
    else:
        _draw_closed_form(axes, sequences, scale)
    axes.axvspan(-scale * zone, scale * zone, **_ZONE)
    reach = 0.52 * scale * sequences.length
    axes.set(title="Periodic correlation at whole chips", ylabel="of the peak")
    axes.set(xlim=(-reach, reach), ylim=(0, 1.2))


def _draw_measured(axes: Axes, tones: ToneSet, scale: float) -> None:
    auto, cross, _ = measured.profiles(tones)
    auto[0] = 1
    delays = scale * (np.arange(tones.length, dtype=np.float64) - tones.length // 2)
    axes.plot(*_thinned(delays, np.fft.fftshift(auto), _MAX_POINTS), ".-", lw=0.6, label="auto")
    if tones.size > 1:
        points = _thinned(delays, np.fft.fftshift(cross), _MAX_POINTS)
        axes.plot(*points, "x", markersize=4, label="cross, worst pair")


def _draw_closed_form(axes: Axes, sequences: SequenceSet, scale: float) -> None:
    interlace = sequences.interlace
    q = np.arange(interlace.subband_size) - interlace.subband_size // 2
    delays = scale * interlace.subbands * q
    auto = np.where(q == 0, 1, auto_ghosts(interlace)[q])
    axes.vlines(delays, 0, auto, linewidth=1)
    axes.plot(delays, auto, ".", label="auto")
    if sequences.size > 1:
        cross = cross_ghosts(interlace, sequences.short)[q]
        axes.plot(delays, cross, "x", markersize=4, label="cross, worst pair")


def _draw_zone(axes: Axes, preamble: Preamble, zone: float, chip: float | None) -> None:
    scale = _label(axes.xaxis, "delay", chip, "s", "chips")
    reach = min(1.5 * (zone + 1), preamble.sequence_set.length / 2)
    delays, auto, cross = near_correlations(preamble.sequence_set, reach)
    curves = (
        {"auto": auto, "cross, with sequence 0": cross} if preamble.size > 1 else {"auto": auto}
    )
    for label, curve in curves.items():
        thin = _thinned(scale * delays, decibels(curve**2, _MIN_POWER), _MAX_POINTS)
        axes.plot(*thin, linewidth=0.8, label=label)
    axes.axvspan(-scale * zone, scale * zone, **_ZONE)
    axes.set(title="Around the zone, between the chips too", ylabel="dB of the peak")
    axes.set(xlim=(-scale * reach, scale * reach), ylim=(_FLOOR_DB, 10))


def _draw_map(axes: Axes, preamble: Preamble, chip: float | None, spacing: float | None) -> None:
    x_scale = _label(axes.xaxis, "delay", chip, "s", "chips")
    y_scale = _label(axes.yaxis, "carrier offset", spacing, "Hz", "subcarriers")
    length, offsets = preamble.sequence_set.length, _MAP_OFFSETS
    while offsets.size > 9 and offsets.size * preamble.size * length > _MAP_WORK:
        offsets = offsets[::2]
    delays = x_scale * (np.arange(length, dtype=np.float64) - length // 2)
    rows = [
        _thinned(delays, np.fft.fftshift(ambiguity(preamble.sequence_set, 0, offset)), _MAP_COLUMNS)
        for offset in offsets
    ]
    values = np.array([row for _, row in rows])
    mesh = axes.pcolormesh(
        rows[0][0], y_scale * offsets, values, vmin=0, vmax=1, cmap="magma", rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label="of the peak", pad=0.01)
    axes.set(title="Delay–Doppler map: the strongest response of any correlator to sequence 0")


def _label(axis: Any, name: str, step: float | None, unit: str, count: str) -> float:
    """Label an axis in `unit` where the `step` of one `count` is known. Return its scale."""
    axis.set_label_text(name if step else f"{name} ({count})")
    if step:
        axis.set_major_formatter(EngFormatter(unit))
        axis.get_major_locator().set_params(nbins=6)
    return step or 1.0


def _thinned(x: _Reals, y: _Reals, points: int) -> tuple[_Reals, _Reals]:
    """Return at most `points`, each the largest of its stretch, so that no peak is lost."""
    starts = np.arange(0, x.size, -(-x.size // points))
    middles = np.add.reduceat(x, starts) / np.diff(starts, append=x.size)
    return middles, np.maximum.reduceat(y, starts)
