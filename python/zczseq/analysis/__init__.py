# SPDX-License-Identifier: GPL-3.0-or-later
"""The properties of sequences, sets and preambles."""

from .correlation import (
    periodic_correlation,
    sparse_correlation,
    zaz,
    zccz,
    zero_zones,
    zone_bound,
)
from .envelope import cubic_metric_db, papr_db
from .ghosts import leakage
from .report import Analysis, analyze

__all__ = [
    "Analysis",
    "analyze",
    "cubic_metric_db",
    "leakage",
    "papr_db",
    "periodic_correlation",
    "sparse_correlation",
    "zaz",
    "zccz",
    "zero_zones",
    "zone_bound",
]
