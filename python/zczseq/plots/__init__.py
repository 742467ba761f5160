# SPDX-License-Identifier: GPL-3.0-or-later
"""Pictures, one file for each. They return a Matplotlib figure and need no display."""

from .curves import plot_curves
from .delay_profiles import plot_delay_profiles
from .miss_rates import plot_miss_rates
from .preamble import plot_preamble
from .sounding import plot_sounding

__all__ = [
    "plot_curves",
    "plot_delay_profiles",
    "plot_miss_rates",
    "plot_preamble",
    "plot_sounding",
]
