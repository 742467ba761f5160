# SPDX-License-Identifier: GPL-3.0-or-later
"""The miss rates behind each search for a required SNR."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..simulation import RequiredSnr
from .curves import curve_labels, snr_label


def plot_miss_rates(searches: Sequence[RequiredSnr]) -> Figure:
    """Draw each search's counted miss rates, and at the target, the SNR that it found."""
    figure = Figure(figsize=(8, 5), layout="constrained")
    axes = figure.add_subplot()
    labels = curve_labels([search.points[0] for search in searches], "snr_db")
    for number, (label, search) in enumerate(zip(labels, searches, strict=True)):
        _draw_search(axes, search, f"C{number}", label)
    axes.plot([], [], "vk", fillstyle="none", label="none missed: upper limit")
    axes.plot([], [], "D-k", linewidth=3, label="required SNR, with its 95 % interval")
    axes.set(yscale="log", xlabel=snr_label(searches[0].points[0]), ylabel="miss rate")
    axes.grid(alpha=0.3, which="both")
    axes.legend(fontsize="small")
    return figure


def _draw_search(axes: Axes, search: RequiredSnr, color: str, label: str) -> None:
    snrs = np.array([point.snr_db for point in search.points])
    rate, high, low = 1 - np.array([point.detection_rate for point in search.points]).T
    bars, some = np.abs([rate - low, high - rate]), rate > 0
    axes.errorbar(
        snrs[some], rate[some], bars[:, some], fmt="o", color=color, elinewidth=0.5, label=label
    )
    axes.plot(snrs[~some], high[~some], "v", color=color, fillstyle="none")
    if search.snr_db:
        # A limit that is infinite ends with the points.
        ends = np.nan_to_num(search.snr_db[1:], posinf=snrs.max(), neginf=snrs.min())
        axes.plot(ends, [search.miss_rate] * 2, color=color, linewidth=3)
        axes.plot(search.snr_db.value, search.miss_rate, "D", color=color, markeredgecolor="k")
