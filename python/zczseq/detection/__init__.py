"""Finding bursts in samples."""

from .diagnoses import ReceiverWarning
from .result import Detection, SlotDetection
from .slots.detector import SlotDetector, detect_slot
from .stream.detector import AmbiguousDesignWarning, StreamDetector, detect

__all__ = [
    "AmbiguousDesignWarning",
    "Detection",
    "ReceiverWarning",
    "SlotDetection",
    "SlotDetector",
    "StreamDetector",
    "detect",
    "detect_slot",
]
