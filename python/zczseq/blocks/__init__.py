# SPDX-License-Identifier: GPL-3.0-or-later
"""The GNU Radio blocks: thin adapters around the layers below."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"blocks and flowgraphs need GNU Radio 3.10, which this Python cannot import ({error})"
    ) from None

from .detecting.correlator import correlator
from .detecting.detector import detector
from .detecting.slot_detector import slot_detector
from .receiving.burst_to_pdu import burst_to_pdu
from .receiving.cfo_corrector import cfo_corrector
from .receiving.interlaced_demodulator import interlaced_demodulator
from .reporting.detection_display import detection_display
from .reporting.detection_field import detection_field
from .reporting.detection_logger import detection_logger
from .sending.interlaced_modulator import interlaced_modulator
from .sending.mapping import interlaced_demapper, interlaced_mapper
from .sending.preamble_inserter import preamble_inserter
from .sending.preamble_source import preamble_source
from .sending.sequence_source import sequence_source
from .sending.transmit_monitor import transmit_monitor

__all__ = [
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
]
