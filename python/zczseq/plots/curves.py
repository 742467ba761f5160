# SPDX-License-Identifier: GPL-3.0-or-later
"""A campaign's results, with the ideal detector and the Cramér–Rao bounds drawn in."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator

from ..simulation import Result

# What can be swept, with its label. The first that varies is the x axis.
_AXES = {
    "snr_db": "{snr}",
    "cfo": "carrier offset ({hertz})",
    "users": "users",
    "delay_spread": "delay spread ({seconds})",
    "doppler": "Doppler shift ({hertz})",
}
_LEGEND = {
    "design": "{}",
    "channel": "{}",
    "delay_spread": "spread {:g}",
    "doppler": "Doppler {:g}",
    "users": "users: {}",
    "cfo": "offset {:g}",
    "snr_db": "{:g} dB",
    "false_alarm": "false alarm {:g}",
}
# Each panel's measured field, its limit in theory, and its label.
_PANELS = (
    ("detection_rate", "ideal_detection_rate", "detection rate"),
    ("timing_rms", "timing_bound", "RMS timing error (samples)"),
    ("cfo_rms", "cfo_bound", "RMS offset error ({hertz})"),
    ("wrong_index_rate", None, "wrong-index rate"),
)
_FEW_DETECTIONS = 10  # an RMS error over fewer says little
_MARKERS = "osD^v"


def plot_curves(results: Sequence[Result]) -> Figure:
    """Draw rates and errors against the swept setting, and the false alarms against those asked."""
    points = [result for result in results if result.trials]
    if not points:
        figure = Figure(figsize=(6, 4.5), layout="constrained")
        _draw_false_alarms(figure.add_subplot(), results)
        return figure
    figure = Figure(figsize=(12, 7), layout="constrained")
    *panels, alarms, key = figure.subplots(2, 3).flat
    in_samples = all(point.samp_rate == 1 for point in points)
    units = {
        "hertz": "1/sample" if in_samples else "Hz",
        "seconds": "samples" if in_samples else "s",
        "snr": snr_label(points[0]),
    }
    x = next((name for name in _AXES if _varies(points, name)), "snr_db")
    for number, (label, curve) in enumerate(_curves(points, x).items()):
        style = {"color": f"C{number}", "marker": _MARKERS[number // 10 % len(_MARKERS)]}
        for axes, (measured, limit, _) in zip(panels, _PANELS, strict=True):
            _draw_curve(axes, curve, x, measured, limit, style)
        key.plot([], [], label=label, markersize=4, **style)
    for axes, (measured, _, label) in zip(panels, _PANELS, strict=True):
        axes.set(xlabel=_AXES[x].format(**units), ylabel=label.format(**units))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=x == "users", steps=[1, 2, 5, 10]))
        axes.grid(alpha=0.3, which="both")
        if measured.endswith("_rms") and axes.dataLim.y1 > 0:
            _use_log_scale(axes)
    panels[0].set_ylim(-0.02, 1.02)
    _draw_false_alarms(alarms, results)
    _draw_key(key)
    return figure


def snr_label(point: Result) -> str:
    """Return the title of an axis of SNRs."""
    return "SNR per subcarrier (dB)" if point.per_subcarrier else "SNR (dB)"


def _use_log_scale(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    if high < 1000 * low:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else "all"))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter("")


def _varies(points: Sequence[Result], name: str) -> bool:
    """Whether a setting takes several values within one design and kind of channel."""
    kinds = {(point.design, point.channel) for point in points}
    return len({(point.design, point.channel, getattr(point, name)) for point in points}) > len(
        kinds
    )


def curve_labels(points: Sequence[Result], x: str) -> list[str]:
    """Return for each point the settings that tell its curve along `x` from the others."""
    named = [
        name
        for name in _LEGEND
        if name in ("design", "channel") or (name != x and _varies(points, name))
    ]
    labels = []
    for point in points:
        shown = [name for name in named if name != "delay_spread" or point.delay_spread]
        label = ", ".join(_LEGEND[name].format(getattr(point, name)) for name in shown)
        labels.append(label.replace("$", r"\$").replace("_", "\u200b_"))
    return labels


def _curves(points: Sequence[Result], x: str) -> dict[str, list[Result]]:
    curves: dict[str, list[Result]] = {}
    for label, point in zip(curve_labels(points, x), points, strict=True):
        curves.setdefault(label, []).append(point)
    return {label: sorted(curve, key=lambda p: getattr(p, x)) for label, curve in curves.items()}


def _draw_curve(
    axes: Axes, curve: list[Result], x: str, measured: str, limit: str | None, style: dict[str, Any]
) -> None:
    if limit and getattr(curve[0], limit) is not None:
        limits = [getattr(point, limit) for point in curve]
        places = [getattr(point, x) for point in curve]
        axes.plot(
            places, limits, "--" if len(curve) > 1 else "_", color=style["color"], linewidth=1
        )
    if measured.endswith("_rms"):
        curve = [point for point in curve if _detections(point) >= _FEW_DETECTIONS]
    if curve:
        value, low, high = np.transpose([getattr(point, measured) for point in curve])
        places, bars = [getattr(point, x) for point in curve], np.abs([value - low, high - value])
        axes.errorbar(places, value, bars, markersize=3, linewidth=1.2, elinewidth=0.7, **style)


def _detections(point: Result) -> float:
    return (
        point.detection_rate.value * point.trials * (point.users or 0)
        if point.detection_rate
        else 0
    )


def _draw_false_alarms(axes: Axes, results: Sequence[Result]) -> None:
    rates = {(r.design, r.false_alarm): r.false_alarm_rate for r in results if r.false_alarm_rate}
    if not rates:
        axes.set_axis_off()
        return
    for place, ((_, asked), (value, low, high)) in enumerate(rates.items()):
        axes.plot(place, asked, "_", color="C3", markersize=18)
        if value:
            axes.errorbar(place, value, [[value - low], [high - value]], fmt="ok", markersize=4)
        else:
            axes.plot(place, high, "vk", fillstyle="none")
    designs = [design for design, _ in rates]
    axes.set_xticks(range(len(rates)), designs, parse_math=False, rotation=30 * (len(rates) > 4))
    unit = "slot" if results[0].slotted else "sample"
    axes.set(yscale="log", ylabel=f"false alarms per {unit}", xlim=(-0.5, len(rates) - 0.5))
    axes.margins(y=0.3)
    axes.grid(alpha=0.3, axis="y")
    symbols = {
        "asked for": Line2D([], [], color="C3"),
        "measured": Line2D([], [], color="k", marker="o", markersize=4, linestyle=""),
        "none seen: upper limit": Line2D(
            [], [], color="k", marker="v", fillstyle="none", linestyle=""
        ),
    }
    axes.legend(symbols.values(), symbols, fontsize="small")


def _draw_key(axes: Axes) -> None:
    axes.plot([], [], "--k", linewidth=1, label="ideal detector; Cramér–Rao bound")
    axes.plot([], [], "|k", markersize=10, label="95 % confidence interval")
    legend = axes.legend(
        loc="center", frameon=False, fontsize="small" if len(axes.lines) > 12 else None
    )
    legend.set_in_layout(False)
    axes.set_axis_off()
