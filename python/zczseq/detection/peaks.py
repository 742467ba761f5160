# SPDX-License-Identifier: GPL-3.0-or-later
"""Interpolating a peak between the points of a grid."""


def parabola(before: float, peak: float, after: float) -> tuple[float, float]:
    """Return where the parabola through three points has its top, and how high that is."""
    bend = 2 * peak - before - after
    shift = min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0
    return float(shift), float(peak + shift * (after - before) / 2 - shift**2 * bend / 2)
