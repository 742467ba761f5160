# SPDX-License-Identifier: GPL-3.0-or-later
"""A sounding: each sender's gain in time, its delay profile and its Doppler spectrum."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._units import hertz, seconds
from ..sounding import Sounding
from ._levels import decibels

_RANGE_DB = 40
_BINS_PER_PULSE = 4  # the profile's own grid is too fine to read


def plot_sounding(sounding: Sounding, title: str = "") -> Figure:
    """Draw a row for each sender, with a colour for each antenna."""
    senders, antennas = sounding.frequency_response.shape[1:3]
    figure = Figure(figsize=(12, 0.9 + 2.5 * senders), layout="constrained")
    rows = figure.subplots(senders, 3, squeeze=False, sharex="col")
    statistics = sounding.statistics
    for place, ((gain, delay, doppler), row) in enumerate(
        zip(rows, sounding.summary(), strict=True)
    ):
        powers = np.mean(np.abs(sounding.frequency_response[:, place]) ** 2, axis=2)
        labels = [f"antenna {antenna}" for antenna in range(antennas)]
        for power, label in zip(powers.T, labels, strict=True):
            gain.plot(
                sounding.time, decibels(power), ".-", linewidth=0.7, markersize=2, label=label
            )
        low, high = np.nanmin(decibels(powers)), np.nanmax(decibels(powers))
        gain.set_ylim(max(low, high - _RANGE_DB) - 3, high + 3)
        _draw_profiles(delay, sounding, place)
        doppler.plot(
            statistics.doppler, decibels(statistics.doppler_spectrum[place].T), linewidth=1
        )
        top = decibels(statistics.doppler_spectrum[place]).max()
        doppler.set_ylim(top - _RANGE_DB, top + 3)
        band, spread = row["coherence_bandwidth"], row["doppler_spread"]
        coherence = f"coherence {hertz(band)}" if math.isfinite(band) else "coherent over the band"
        titles = (
            f"index {row['index']}: path gain {row['path_gain_db']:.1f} dB",
            f"RMS spread {seconds(round(row['rms_delay_spread'], 10))}, {coherence}",
            f"RMS Doppler spread {spread:.1f} Hz" if spread >= 0 else "Doppler spread unknown",
        )
        for axes, text in zip((gain, delay, doppler), titles, strict=True):
            axes.set_title(text, fontsize="medium")
            axes.grid(alpha=0.3)
        gain.set_ylabel("power gain (dB)")
        for axes in delay, doppler:
            axes.set_ylabel("mean gain (dB)")
    for axes, label in zip(rows[-1], ("time (s)", "delay (µs)", "Doppler shift (Hz)"), strict=True):
        axes.set_xlabel(label)
    if antennas > 1:
        rows[0, 0].legend(fontsize="small", loc="lower right", ncols=min(antennas, 4))
    if title:
        figure.suptitle(title, parse_math=False)
    return figure


def _draw_profiles(axes: Axes, sounding: Sounding, place: int) -> None:
    delays, profiles = sounding.statistics.delay, sounding.statistics.power_delay_profile[place]
    bins = np.round(delays * np.ptp(sounding.frequency) * _BINS_PER_PULSE).astype(int)
    bins -= bins[0]
    floor = decibels(profiles.sum(axis=1)).max() - _RANGE_DB
    for antenna, profile in enumerate(profiles):
        powers = np.bincount(bins, profile).astype(float)
        is_shown = decibels(powers) > floor
        centres = 1e6 * np.bincount(bins, profile * delays)[is_shown] / powers[is_shown]
        axes.vlines(centres, floor, decibels(powers[is_shown]), f"C{antenna}", linewidth=0.8)
        axes.plot(centres, decibels(powers[is_shown]), f"oC{antenna}", markersize=3)
    axes.set(xlim=1e6 * delays[[0, -1]], ylim=(floor, floor + _RANGE_DB + 3))
