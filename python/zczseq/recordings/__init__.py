"""IQ files: reading, searching and writing them."""

from .annotations import Annotator
from .bursts import BurstTrain
from .opening import open_recording
from .recording import Capture, Recording
from .search import Search
from .sigmf_writer import SigmfWriter
from .writing import write_bursts

__all__ = [
    "Annotator",
    "BurstTrain",
    "Capture",
    "Recording",
    "Search",
    "SigmfWriter",
    "open_recording",
    "write_bursts",
]
