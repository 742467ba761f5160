# SPDX-License-Identifier: GPL-3.0-or-later
"""IQ files: reading, searching and writing them."""

from .opening import open_recording
from .recording import Capture, Recording
from .searching.search import Search
from .writing.annotations import Annotator
from .writing.burst_files import write_bursts
from .writing.bursts import BurstTrain
from .writing.export import Export, export_sequences
from .writing.sigmf_writer import SigmfWriter

__all__ = [
    "Annotator",
    "BurstTrain",
    "Capture",
    "Export",
    "Recording",
    "Search",
    "SigmfWriter",
    "export_sequences",
    "open_recording",
    "write_bursts",
]
