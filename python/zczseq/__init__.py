"""Zero correlation zone preambles on an interlaced spectrum: design, send, detect."""

from .design import load, preset, save
from .detection import Detection, SlotDetection
from .interlace import Interlace
from .sequences import mcazac, zadoff_chu
from .sets import SequenceSet
from .waveform import Preamble

__version__ = "0.1.0"

__all__ = [
    "Detection",
    "Interlace",
    "Preamble",
    "SequenceSet",
    "SlotDetection",
    "load",
    "mcazac",
    "preset",
    "save",
    "zadoff_chu",
]
