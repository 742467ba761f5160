# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's power over time, above what was found in it."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..detection import Detection, SlotDetection
from ..recordings import Search
from ..recordings.searching.envelope import Envelope
from ._levels import decibels
from .delay_profiles import plot_delay_profiles

_RANGE_DB = 80


def plot_search(search: Search, envelope: Envelope, detections: Sequence[Detection]) -> Figure:
    """Draw the delay profiles of users that were found in slots, else the recording."""
    if users := [found for found in detections if isinstance(found, SlotDetection)]:
        rate = search.samp_rate and search.samp_rate * float(search.ratio)
        return plot_delay_profiles(users, search.sought, rate)
    return plot_recording(envelope, detections, search.samp_rate, search.recording.name)


def plot_recording(
    envelope: Envelope,
    detections: Sequence[Detection],
    samp_rate: float | None = None,
    title: str = "",
) -> Figure:
    """Draw the power, and each detection's index, SNR and carrier offset, against position."""
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    labels = {
        **({"preamble": "preamble"} if any(one.preamble for one in detections) else {}),
        "index": "index",
        "snr_db": "SNR (dB)",
        "cfo": f"offset ({'Hz' if samp_rate else '1/sample'})",
    }
    top, *rows = figure.subplots(
        1 + len(labels), sharex=True, height_ratios=[2, *[1] * len(labels)]
    )
    count = f"{len(detections):,} found"
    figure.suptitle(f"{title}: {count}" if title else count, parse_math=False)
    edges, power = envelope.curve()
    if power.any():
        floor = power.max() / 10 ** (_RANGE_DB / 10)
        top.stairs(decibels(power, floor), edges, baseline=None, color="0.3")
    top.set(ylabel="power (dBFS)", xlim=(-0.01 * edges[-1], max(edges[-1], 1)))
    if samp_rate:
        seconds = top.secondary_xaxis(
            "top", functions=(lambda n: n / samp_rate, lambda t: t * samp_rate)
        )
        seconds.set_xlabel("time in the file (s)")
    for axes, (field, label) in zip(rows, labels.items(), strict=True):
        for is_flagged, style, name in (
            (False, "oC0", None),
            (True, "xC3", "ambiguous or truncated"),
        ):
            if some := [
                one for one in detections if (one.ambiguous or one.truncated) == is_flagged
            ]:
                values = [getattr(one, field) for one in some]
                axes.plot([one.start for one in some], values, style, markersize=4, label=name)
        axes.set_ylabel(label)
        axes.grid(alpha=0.3)
        axes.margins(y=0.15)
        if field in ("preamble", "index"):
            highest = max((getattr(one, field) for one in detections), default=0)
            margin = max(0.7, highest / 10)
            axes.set_ylim(-margin, highest + margin)
            axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    if any(one.ambiguous or one.truncated for one in detections):
        rows[0].legend(fontsize="small")
    rows[-1].set_xlabel("sample")
    figure.align_ylabels()
    return figure
