"""Finding bursts in samples."""

from .result import Detection, SlotDetection
from .stream import AmbiguousDesignWarning, StreamDetector, detect

__all__ = ["AmbiguousDesignWarning", "Detection", "SlotDetection", "StreamDetector", "detect"]
