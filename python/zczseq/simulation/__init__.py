"""Monte-Carlo campaigns with the product's own detectors."""

from .campaign import Campaign
from .channels import Channel
from .executors import dask_executor, local_executor
from .results import Estimate, Result, write_csv
from .running import simulate

__all__ = [
    "Campaign",
    "Channel",
    "Estimate",
    "Result",
    "dask_executor",
    "local_executor",
    "simulate",
    "write_csv",
]
