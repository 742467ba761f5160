"""IQ files: reading, searching and writing them."""

from .bursts import BurstTrain
from .opening import open_recording
from .recording import Capture, Recording
from .sigmf_writer import SigmfWriter
from .writing import write_bursts

__all__ = ["BurstTrain", "Capture", "Recording", "SigmfWriter", "open_recording", "write_bursts"]
