# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte-Carlo campaigns with the product's own detectors, and radios on a simulated air."""

from .air import Air, Radio
from .campaign import Campaign
from .channels import Channel
from .executors import dask_executor, local_executor
from .results import Estimate, Result
from .running import simulate
from .search import RequiredSnr, find_required_snr
from .tables import write_csv
from .trial_rows import Trial

__all__ = [
    "Air",
    "Campaign",
    "Channel",
    "Estimate",
    "Radio",
    "RequiredSnr",
    "Result",
    "Trial",
    "dask_executor",
    "find_required_snr",
    "local_executor",
    "simulate",
    "write_csv",
]
