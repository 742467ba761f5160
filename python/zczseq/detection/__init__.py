# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding bursts in samples."""

from .diagnoses import ReceiverWarning
from .result import Detection, SlotDetection
from .slots.detector import SlotDetector, detect_slot
from .stream.detector import AmbiguousDesignWarning, StreamDetector, detect
from .tracking.tracker import LockEvent, SlotTracker

__all__ = [
    "AmbiguousDesignWarning",
    "Detection",
    "LockEvent",
    "ReceiverWarning",
    "SlotDetection",
    "SlotDetector",
    "SlotTracker",
    "StreamDetector",
    "detect",
    "detect_slot",
]
