"""Monte-Carlo campaigns with the product's own detectors, and radios on a simulated air."""

from .air import Air, Radio
from .campaign import Campaign
from .channels import Channel
from .executors import dask_executor, local_executor
from .results import Estimate, Result, write_csv
from .running import simulate

__all__ = [
    "Air",
    "Campaign",
    "Channel",
    "Estimate",
    "Radio",
    "Result",
    "dask_executor",
    "local_executor",
    "simulate",
    "write_csv",
]
