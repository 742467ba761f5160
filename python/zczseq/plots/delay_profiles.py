# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's power against delay, from the slot detector's impulse responses."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from .._lists import Preambles, listed
from ..detection import SlotDetection
from ._levels import decibels

_RANGE_DB = 50


def plot_delay_profiles(
    detections: Sequence[SlotDetection], preamble: Preambles, samp_rate: float | None = None
) -> Figure:
    """Draw a panel for each index and a line for each antenna, averaged over the slots.

    `samp_rate` is the rate of the preamble's samples; without it, delays are in chips.
    """
    if not detections:
        raise ValueError("detections is empty, so there is no delay profile to draw")
    preambles = listed(preamble)
    by_sender: dict[tuple[int, int], list[SlotDetection]] = {}
    for found in detections:
        by_sender.setdefault((found.preamble, found.index), []).append(found)
    powers = {
        sender: np.mean([np.abs(found.response) ** 2 for found in by_sender[sender]], axis=0)
        for sender in sorted(by_sender)
    }
    peak_db = 10 * math.log10(max(power.max() for power in powers.values()))
    weakest_db = 10 * math.log10(min(power.max() for power in powers.values()))
    floor_db = min(peak_db - _RANGE_DB, weakest_db - 20)
    columns = math.ceil(math.sqrt(len(powers)))
    rows = math.ceil(len(powers) / columns)
    figure = Figure(figsize=(max(6, 3 * columns), 1.2 + 2 * rows), layout="constrained")
    for place, ((position, index), power) in enumerate(powers.items(), start=1):
        is_list = len(preambles) > 1
        chip = preambles[position * is_list].chip_len / samp_rate * 1e6 if samp_rate else 1
        delays = chip * np.arange(power.shape[1])
        axes = figure.add_subplot(rows, columns, place)
        levels = decibels(power, 10 ** (floor_db / 10))
        for antenna, level in enumerate(levels):
            axes.plot(delays, level, ".-", linewidth=1, label=f"antenna {antenna}")
        slots = len(by_sender[position, index])
        name = f"preamble {position}, " * is_list + f"index {index}"
        axes.set_title(f"{name}, {slots} slot{'s' * (slots > 1)}", fontsize="medium")
        axes.set_ylim(floor_db - 1, peak_db + 3)
        axes.grid(alpha=0.3)
    if len(detections[0].response) > 1:
        figure.axes[0].legend(fontsize="small")
    figure.supxlabel(f"delay ({'µs' if samp_rate else 'chips'})", fontsize="medium")
    figure.supylabel("mean power gain (dB)", fontsize="medium")
    return figure
