"""The GNU Radio blocks: thin adapters around the layers below."""

try:
    import gnuradio.gr  # noqa: F401
except ImportError as error:
    raise ImportError(
        f"blocks and flowgraphs need GNU Radio 3.10, which this Python cannot import ({error})"
    ) from None

from .correlator import correlator
from .detector import detector
from .mapping import interlaced_demapper, interlaced_mapper
from .preamble_inserter import preamble_inserter
from .preamble_source import preamble_source
from .sequence_source import sequence_source
from .slot_detector import slot_detector
from .transmit_monitor import transmit_monitor

__all__ = [
    "correlator",
    "detector",
    "interlaced_demapper",
    "interlaced_mapper",
    "preamble_inserter",
    "preamble_source",
    "sequence_source",
    "slot_detector",
    "transmit_monitor",
]
