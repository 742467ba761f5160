"""Finding bursts in samples."""

from .result import Detection, SlotDetection

__all__ = ["Detection", "SlotDetection"]
