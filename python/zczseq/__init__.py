# SPDX-License-Identifier: GPL-3.0-or-later
"""Zero correlation zone preambles on an interlaced spectrum: design, send, detect."""

import importlib
from typing import TYPE_CHECKING, Any

from . import analysis, design, families, sequences
from .analysis import Analysis, analyze
from .custom import custom_preamble, prach_preamble
from .design import load, preset, save
from .detection import (
    AmbiguousDesignWarning,
    Detection,
    LockEvent,
    ReceiverWarning,
    SlotDetection,
    SlotDetector,
    SlotTracker,
    StreamDetector,
    detect,
    detect_slot,
)
from .interlace import Interlace
from .sequences import mcazac, zadoff_chu
from .sets import SequenceSet
from .waveform import Preamble

if TYPE_CHECKING:
    from .blocks import *  # noqa: F403

__version__ = "0.2.0"

__all__ = [
    "AmbiguousDesignWarning",
    "Analysis",
    "Detection",
    "Interlace",
    "LockEvent",
    "Preamble",
    "ReceiverWarning",
    "SequenceSet",
    "SlotDetection",
    "SlotDetector",
    "SlotTracker",
    "StreamDetector",
    "analysis",
    "analyze",
    "custom_preamble",
    "design",
    "detect",
    "detect_slot",
    "families",
    "load",
    "mcazac",
    "prach_preamble",
    "preset",
    "save",
    "sequences",
    "zadoff_chu",
]

# Blocks need GNU Radio, so they are imported on first use and are not in `__all__`.
_BLOCKS = (
    "burst_to_pdu",
    "cfo_corrector",
    "correlator",
    "detection_display",
    "detection_field",
    "detection_logger",
    "detector",
    "interlaced_demapper",
    "interlaced_demodulator",
    "interlaced_mapper",
    "interlaced_modulator",
    "preamble_inserter",
    "preamble_source",
    "sequence_source",
    "slot_detector",
    "transmit_monitor",
)
# These are slow to import, and few programs need them.
_ON_DEMAND = (
    "companion",
    "link",
    "network",
    "plots",
    "radio",
    "recordings",
    "simulation",
    "sounding",
)


def __getattr__(name: str) -> Any:
    if name in _BLOCKS:
        return getattr(importlib.import_module(".blocks", __name__), name)
    if name in _ON_DEMAND:
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
